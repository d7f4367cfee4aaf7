"""The state machine, without Qt."""

import os
import random
import shutil
import subprocess
import sys

import numpy as np
import pytest

from deblur_app.engine.psf.models import Disk
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.stages import estimate
from deblur_app.workflow.session.editing.sweep import paper_penalties
from deblur_app.workflow.session.model.layouts import LAB, PHOTO
from deblur_app.workflow.session.model.phases import Phase


@pytest.fixture
def lab(session):
    session.layout_choice.choose(LAB)
    session.state.edit("psf", Disk(radius=2))
    return session


@pytest.fixture
def deblurred(session, loop):
    session.run()
    loop.run()
    session.phases.clear()
    return session


def test_the_session_needs_no_qt():
    script = "import sys, deblur_app.workflow.session.controller; sys.exit('PySide6' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_one_click_estimates_and_then_runs(session, loop, estimator):
    session.run()
    session.run()
    assert session.activity().stage == "Finding the blur"
    loop.run()
    state, (run,) = session.state, session.state.runs
    assert (session.phases, estimator.count) == (["ESTIMATING", "RUNNING", "IDLE"], 1)
    assert (session.finished(), session.can_stop(), session.activity()) == (True, False, None)
    assert "It is motion." in session.notices
    expected = Restoration(state.source.picture, state.setup.recipe).run()
    np.testing.assert_array_equal(run.result.pixels, expected.pixels)


def test_a_run_waits_for_its_simulated_input(lab, loop):
    lab.state.change(lambda setup: setup.simulating(True))
    lab.run()
    loop.run()
    assert lab.phases == ["SIMULATING", "RUNNING", "IDLE"]
    assert lab.current_run().problem.simulation


def test_a_run_that_waits_for_a_simulation_takes_the_real_input_if_that_is_switched_off(lab, loop):
    lab.state.change(lambda setup: setup.simulating(True))
    lab.run()
    lab.state.undo()
    loop.run()
    assert lab.current_run().problem.simulation is None


def test_a_drag_gives_drafts_and_one_run(deblurred, loop):
    state, drafts = deblurred.state, set()
    state.pixels_changed.connect(lambda: drafts.update(state.draft))
    for sharpness in (0.1, 0.2, 0.3):
        state.edit("sharpness", sharpness)
    assert not deblurred.finished()
    loop.run()
    assert (deblurred.phases, len(drafts), state.draft) == (["DRAFTING", "RUNNING", "IDLE"], 2, ())
    assert [run.recipe.sharpness for run in state.runs] == [0.3]


def test_a_control_replaces_the_run_that_is_going(deblurred, loop):
    state = deblurred.state
    state.edit("sharpness", 0.1)
    loop.run(lambda: state.live)
    state.edit("sharpness", 0.2)
    loop.run()
    assert deblurred.phases == ["DRAFTING", "RUNNING", "DRAFTING", "RUNNING", "IDLE"]
    assert [run.recipe.sharpness for run in state.runs] == [0.2]


@pytest.mark.parametrize("action", ["stop", "undo", "lab"])
def test_a_draft_can_end_without_a_run(deblurred, loop, action):
    state, (first,) = deblurred.state, deblurred.state.runs
    state.edit("sharpness", 0.1)
    actions = {
        "stop": deblurred.stop,
        "undo": state.undo,
        "lab": lambda: state.set_layout(LAB),
    }
    actions[action]()
    loop.run()
    assert (deblurred.phases, state.runs.runs, state.draft) == (["DRAFTING", "IDLE"], [first], ())
    assert state.outdated == (action != "undo")


def test_step_pause_stop_and_continue(lab, loop):
    for count in (1, 2, 3):
        lab.machine.step()
        loop.run(lambda count=count: len(lab.state.live.steps) == count)
    lab.stop()
    loop.run()
    stopped = lab.current_run()
    assert (lab.phases, stopped.result.kept) == (["PAUSED", "STOPPING", "IDLE"], 2)
    lab.machine.continue_run(stopped)
    loop.run()
    ended = lab.current_run()
    lab.machine.continue_run(ended)
    loop.run()
    flags = [(run.is_continuation, run.beyond) for run in lab.state.runs]
    assert (ended.result.stop_reason, flags) == ("auto", [(False, False), (True, False), (True, True)])


def test_a_paused_run_goes_on_in_photo(lab, loop):
    lab.machine.step()
    lab.state.set_layout(PHOTO)
    loop.run()
    assert lab.phases == ["PAUSED", "RUNNING", "IDLE"]


def test_deleting_the_live_run_of_a_comparison_goes_on_to_the_next(lab, loop):
    lab.machine.compare(paper_penalties)
    lab.machine.delete(lab.state.live)
    loop.run()
    assert [run.recipe.penalty for run in lab.state.runs] == ["tv"]


def test_a_stopped_estimate_keeps_its_blur_and_starts_no_run(session, loop, estimator):
    estimator.endless = True
    session.run()
    loop.run(lambda: session.estimator.kernel is not None)
    session.stop()
    loop.run()
    assert (session.phases, str(session.state.setup.blur)) == (["ESTIMATING", "IDLE"], "motion:5,30")


def test_a_new_crop_ends_the_estimate_and_its_request(session, loop):
    session.run()
    session.state.set_crop(np.s_[4:40, 4:40])
    loop.run()
    assert (session.phases, session.state.setup.blur) == (["ESTIMATING", "IDLE"], None)


def test_a_failed_estimate_is_not_tried_again(session, loop, monkeypatch):
    def fail(*_):
        raise DeblurError("No blur.")

    monkeypatch.setattr(estimate, "estimates", fail)
    session.run()
    loop.run()
    assert (session.phases, session.notices[-1]) == (["ESTIMATING", "IDLE"], "No blur.")


def test_an_estimate_does_not_cost_a_kept_run(lab, loop, estimator):
    lab.machine.step()
    lab.machine.estimate()
    assert (lab.state.phase, estimator.count) == (Phase.PAUSED, 0)
    assert "Run 1 is going" in lab.notices[-1]


def test_opening_another_picture_drops_the_request(lab, loop, photograph):
    lab.machine.step()
    lab.opener.open(photograph)
    loop.run()
    assert (lab.phases, lab.state.live, len(lab.state.runs)) == (["PAUSED", "IDLE"], None, 0)


def test_a_bad_value_is_called_by_the_title_of_its_control(session):
    assert not session.state.edit("gamma1", 0.2)
    assert "γ₁ (0.2)" in session.notices[-1]
    assert "gamma" not in session.notices[-1]


@pytest.mark.parametrize("seed", range(int(os.environ.get("DEBLUR_SEEDS", "2"))))
def test_random_commands_make_only_allowed_transitions_and_come_to_rest(session, loop, photograph, seed):
    state, machine, pick = session.state, session.machine, random.Random(seed)
    other = shutil.copy(photograph, photograph.with_name("other.png"))
    commands = [
        *[session.run, session.stop, machine.step, machine.toggle_pause, state.undo] * 2,
        lambda: session.can_estimate() and session.run(find_blur_again=True),
        lambda: state.setup.simulation or machine.estimate(),
        lambda: machine.compare(paper_penalties),
        lambda: session.can_continue() and machine.continue_run(session.current_run()),
        lambda: state.runs.runs and machine.delete(pick.choice(state.runs.runs)),
        *[lambda: state.set_layout(PHOTO), lambda: state.edit("sharpness", pick.choice([0, 0.5]))] * 3,
        lambda: state.change(lambda setup: setup.simulating(pick.random() < 0.3)),
        lambda: state.set_crop(pick.choice([None, np.s_[4:40, 4:40]])),
        lambda: session.opener.open(*pick.choice([[photograph], [photograph, other]])),
        lambda: state.filmstrip.entries and session.opener.open_entry(pick.choice(state.filmstrip.entries)),
    ]
    for _ in range(150):
        pick.choice(commands)()
        reports = iter(range(pick.choice([0, 1, 3, 40]), -1, -1))
        loop.run(
            lambda reports=reports: not next(reports) or state.phase is Phase.PAUSED or not session.activity()
        )
        assert (state.live is not None) == (state.phase in (Phase.RUNNING, Phase.PAUSED, Phase.STOPPING))
        assert [run for run in state.runs if not run.result] == [state.live] * bool(state.live)
    session.stop()
    loop.run()
    assert (state.phase, state.draft, session.activity()) == (Phase.IDLE, (), None)
