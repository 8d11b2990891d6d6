from dataclasses import replace

import numpy as np

from curbtime.model.presets import make_job


def test_proving_today_s_routes_keeps_their_territories(planner, town):
    job = make_job(town.network, serve=[0, 1, 2, 3], allow_u_turns=True)
    job = replace(job, services=job.services.updated(np.arange(4), territory=["A", "B", "A", "B"]))
    planner.document.reset(town.with_job(job))
    planner.go_to("Plan")
    planner.press_caption("Compare with today")
    planner.document.show_plan(0)
    planner.press_caption("Prove")
    plan = planner.document.plan
    assert ([route.territory for route in plan.routes], plan.optimal) == (["A", "B"], True)
    planner.open_tab("Timeline")
    assert [lane.note for lane in planner.bench.drawer.timeline.timeline.lanes] == ["A", "B"]
    assert planner.bench.plan.quality.text() == "Proved optimal: no plan that keeps these territories is better."
