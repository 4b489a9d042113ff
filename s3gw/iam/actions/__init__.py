"""The actions of IAM, and in `sts` those of STS.

One of IAM is a function of an `Ask`, with no I/O. It is run on the newest records, and what it changed is stored
only if it ends without an error.
"""

from s3gw.api.call import Call
from s3gw.iam.actions import attachments, identities, keys, managed, providers, tagging
from s3gw.iam.actions.asking import Ask, Handler
from s3gw.iam.query import Parameters, Result
from s3gw.store import Draft

ACTIONS: dict[str, Handler] = {
    name: handler
    for module in (attachments, identities, keys, managed, providers, tagging)
    for name, handler in module.ACTIONS.items()
}


async def perform(action: str, call: Call, parameters: Parameters) -> Result | None:
    def work(records: Draft) -> Result | None:
        ask = Ask(call, action, parameters, records)
        result = ACTIONS[action](ask)
        assert ask.is_allowed, f"{action} did not ask for a decision"
        parameters.refuse_the_rest()
        return result

    ledger = call.store.records
    if action.startswith(("Get", "List")):
        await ledger.read()
        return work(ledger.view())
    return await ledger.change(work)
