"""After greedy: better picks, or fewer or cheaper ones, and a bound that says how few will do."""

from maxcov.algorithms.cascade.keeper import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.settling import Settler
from maxcov.algorithms.cascade.verification import check
from maxcov.offline import greedy, search
from maxcov.offline.greedy import Draft
from maxcov.offline.tuning import CLOSE_ENOUGH, LITTLE_WORK
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.charges import BY_COST, BY_COUNT

_PRICED_PREFIX = 0.75


class Polisher:
    def __init__(self, keeper: PoolKeeper, proof: Proof) -> None:
        self._keeper = keeper
        self._proof = proof
        self._problem = keeper.problem
        self._settler = Settler(keeper, proof)
        self._seed = hashing.salt(keeper.problem.settings.seed, "search")

    def run(self, draft: Draft, exhausted: bool) -> Draft:
        """`exhausted` says that no set adds anything to the draft."""
        goal = self._keeper.cover.goal_left
        if not exhausted and draft.value < goal:
            draft = self._covering_more(draft, goal)
        is_done = exhausted or draft.value >= goal or self._covers_the_input(draft)
        if is_done and self._problem.settings.target is not None and len(draft.rows):
            draft = self._cheaper(draft, min(goal, draft.value))
        return draft

    def _covers_the_input(self, draft: Draft) -> bool:
        return self._keeper.complete and draft.value == self._keeper.pool.everything

    def _covering_more(self, draft: Draft, goal: int) -> Draft:
        keeper = self._keeper
        ceiling = min(self._ceiling(draft), goal)
        if draft.value >= ceiling:
            return draft
        is_close = draft.value > ceiling * (1 - CLOSE_ENOUGH) and not keeper.complete
        work = min(self._proof.work, LITTLE_WORK) if is_close else self._proof.work
        with keeper.passes.progress.working("polishing the picks"):
            rows = search.most_coverage(keeper.pool, draft.rows, keeper.cover.allowance, ceiling, work, self._seed)
        if keeper.pool.coverage(rows) > draft.value:
            draft = self._ordered(rows, goal)
        if draft.value < ceiling:
            draft = self._ordered(self._settler.most_coverage(draft), goal)
        return draft

    def _cheaper(self, draft: Draft, goal: int) -> Draft:
        """With costs, cheaper picks that reach the goal. Without, fewer."""
        keeper = self._keeper
        floor = self._proof.least_spent(draft, goal)
        most_picks = keeper.cover.allowance.picks
        with keeper.passes.progress.working("looking for fewer or cheaper picks"):
            rows, duals = search.least_cost(
                keeper.pool, draft.rows, goal, most_picks, floor, self._proof.work, self._seed
            )
        draft = self._ordered(rows, goal)
        self._raise_the_floor(draft, goal, duals)
        if self._proof.least_spent(draft, goal) < keeper.pool.costs[draft.rows].sum():
            draft = self._ordered(self._settler.least_cost(draft, goal), goal)
        return draft

    def _raise_the_floor(self, draft: Draft, goal: int, duals: Array | None) -> None:
        """Prices tuned for picks that cover nearly everything are nearly zero, and say nothing about fewer picks."""
        keeper = self._keeper
        proof = self._proof
        spent = keeper.pool.costs[draft.rows].cumsum()
        floor = proof.least_spent(draft, goal)
        if floor >= spent[-1]:
            return
        if duals is not None:
            charge = BY_COUNT if keeper.passes.costs is None else BY_COST
            check(keeper, proof, draft, proof.from_duals(duals, proof.spending(floor), charge))
        elif floor < _PRICED_PREFIX * spent[-1]:
            self._price(draft, int(_PRICED_PREFIX * spent[-1]))
        if duals is None and keeper.complete:
            # It takes no job.
            self._price(draft, (proof.least_spent(draft, goal) + int(spent[-1])) // 2)

    def _price(self, draft: Draft, spent: int) -> None:
        """Tune and check prices for the selections that spend no more than this."""
        keeper = self._keeper
        fits = keeper.pool.costs[draft.rows].cumsum() <= spent
        prefix = greedy.of_rows(keeper.pool, draft.rows[fits])
        check(keeper, self._proof, prefix, self._proof.propose(prefix, self._proof.spending(spent)))

    def _ceiling(self, draft: Draft) -> int:
        return self._proof.bounds.most(self._proof.allowance(draft)) - self._keeper.cover.value

    def _ordered(self, rows: Array, goal: int) -> Draft:
        return greedy.in_order(self._keeper.pool, rows, goal, self._problem.charge)
