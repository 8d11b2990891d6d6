"""Which of a project's jobs a plan is for."""

from curbtime.model.project import Project

job_of = Project.job_for_plan
