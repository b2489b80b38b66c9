"""Column generation at one node, taken only as far as the next decision needs."""

from collections.abc import Callable

from bac import tolerances
from bac.methods.branch_price_cut import proofs
from bac.methods.branch_price_cut.master.lp import Master
from bac.methods.branch_price_cut.master.rows import violated_links
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.policy.pricing import PricingPolicy
from bac.methods.branch_price_cut.pricing import Priced, Pricer


def generate_columns(
    node: Node, master: Master, pricer: Pricer, policy: PricingPolicy, goes_on: Callable[[], bool]
) -> Priced | None:
    """The last pricing. None if the node no longer `goes_on`, or the LP or pricing has failed."""
    policy.begin()
    while master.solve() and goes_on():
        if starts := policy.next_starts():
            policy.searched(master.add_columns(pricer.nearby(node, master.duals, starts)))
            continue
        priced = pricer.price(node, *policy.next_pricing())
        if priced is None:
            if not policy.takes_cuts_back():
                return None
            continue
        node.proven = proofs.by_pricing(node.proven, priced)
        if not goes_on():
            return None
        enough = policy.is_enough(priced)
        improving = master.duals.reduced_costs(priced.columns) < -tolerances.REDUCED_COST
        if not enough and master.add_columns(priced.columns[improving]):
            policy.found_columns()
            continue
        priced = priced._replace(optimal=priced.exact and not enough)
        if not enough and priced.duals is not master.duals:
            policy.mispriced()
        elif links := violated_links(master.space, master.feature_values(), policy.most_links()):
            master.add_rows(links)
            policy.begin()
        elif master.has_artificials and policy.blames_penalty(priced):
            if not master.raise_penalty():
                return None
        elif not master.has_artificials and (priced.exact or policy.may_stop(priced)):
            return priced
        else:
            policy.try_harder(priced)
    return None
