"""A restoration of a session's problem that can be continued."""

from collections.abc import Sequence

from deblur_app.engine.photo.steps import Step
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.resuming import Suspension as Suspension
from deblur_app.workflow.session.model.problem import Problem


class ResumableRestoration(Restoration):
    """The arguments are those of `Restoration` and its `resume`."""

    def __init__(
        self,
        problem: Problem,
        recipe: Recipe,
        earlier: Suspension | None = None,
        steps: Sequence[Step] = (),
        *,
        holds: bool = True,
    ) -> None:
        super().__init__(problem.picture, recipe, problem.reference, resumable=holds)
        if earlier:
            self.resume(earlier, steps)
