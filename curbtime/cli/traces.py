"""curbtime traces"""

from curbtime.api.options.job import JobOptions
from curbtime.api.options.traces import TraceOptions
from curbtime.cli.options import Out, OutputOptions, Source


def traces(source: Source, out: Out, options: TraceOptions, job: JobOptions, output: OutputOptions) -> None:
    """Learn speeds from the trucks' GPS, and list the streets that they missed.

    With --save, the project gets what was learnt, and none of the fixes.
    """
    from curbtime.cli.traces_run import learn_from_traces

    learn_from_traces(source, out, options, job, output)
