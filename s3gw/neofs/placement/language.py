"""The placement policy language.

    policy = (REP n [IN name] | EC data/parity [IN name])+ [CBF n] select* filter*
    select = SELECT n [IN [SAME | DISTINCT] attribute] FROM (name | *) [AS name]
    filter = FILTER condition AS name
    condition = key (EQ | NE | GT | GE | LT | LE) value | @name | (condition) | condition (AND | OR) condition

A network drops a container with a bad policy without a word, so the parser also refuses what only the network would
find: unknown names, numbers that are none, and its limits.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, NoReturn

from s3gw.neofs.pb import netmap_pb2 as pb
from s3gw.neofs.placement.policy import ALL_NODES, DEFAULT_BACKUP_FACTOR, MAX_NODES, NUMERIC, REFERENCE, Rule, is_number

MAX_COPIES = 8
MAX_REP_RULES = 256
MAX_EC_RULES = 4
MAX_RULE_NODES = 64
MAX_NESTING = 32

_COMPARISONS = {"EQ": pb.EQ, "NE": pb.NE, "GT": pb.GT, "GE": pb.GE, "LT": pb.LT, "LE": pb.LE}
_CLAUSES = {"SAME": pb.SAME, "DISTINCT": pb.DISTINCT}
_RESERVED = frozenset((*_COMPARISONS, *_CLAUSES, "AND", "OR", "CBF"))


class PolicyError(ValueError):
    """The message says what is wrong and, for a mistake in the text, shows where."""


def parse_policy(text: str) -> pb.PlacementPolicy:
    """NeoFS's message, with the same bytes as neofs-cli makes."""
    return _Parser(text).policy()


class _Token(NamedTuple):
    kind: str
    text: str
    offset: int


_TOKEN = re.compile(
    r"""(?P<word>[A-Za-z_][A-Za-z0-9_]*)
      | (?P<number>[0-9]+)
      | (?P<string>"(?:\\.|[^"\\\x00-\x1f])*" | '(?:\\.|[^'\\\x00-\x1f])*')
      | (?P<sign>[*()@/])
      | (?P<stray>[^ \t\r\n])""",
    re.VERBOSE,
)


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        yield _Token(match.lastgroup or "", match.group(), match.start())
    yield _Token("end", "", len(text.rstrip()))


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._filters: dict[str, pb.Filter] = {}

    def policy(self) -> pb.PlacementPolicy:
        rules = [self._rule()]
        while self._next.text in ("REP", "EC"):
            rules.append(self._rule())
        backup_factor = self._count("a backup factor") if self._skip("CBF") else 0
        selectors: dict[str, pb.Selector] = {}
        sources = []
        while self._next.text == "SELECT":
            sources.append(self._selector(selectors))
        while self._skip("FILTER"):
            self._filter()
        if self._next.kind != "end":
            self._expected("the end (statements go in the order REP or EC, CBF, SELECT, FILTER)")

        for source in sources:
            if source.text != ALL_NODES and source.text not in self._filters:
                self._fail(source, f"no FILTER is named {source.text}")
        self._check_rules(rules, selectors, backup_factor or DEFAULT_BACKUP_FACTOR)
        policy = pb.PlacementPolicy(
            container_backup_factor=backup_factor, selectors=selectors.values(), filters=self._filters.values()
        )
        for rule, _, _ in rules:
            if rule.parity:
                policy.ec_rules.add(data_part_num=rule.size, parity_part_num=rule.parity, selector=rule.selector)
            else:
                policy.replicas.add(count=rule.size, selector=rule.selector)
        return policy

    def _rule(self) -> tuple[Rule, _Token, _Token]:
        """The rule, its first token, and the token that names its selector."""
        start = self._next
        if self._skip("REP"):
            rule = Rule(self._count("a number of copies", MAX_COPIES))
        elif self._skip("EC"):
            data = self._count("a number of data parts")
            self._require("/")
            rule = Rule(data, self._count("a number of parity parts"))
        else:
            self._expected("REP or EC")
        if not self._skip("IN"):
            return rule, start, start
        name = self._name("a selector's name")
        return rule._replace(selector=name.text), start, name

    def _check_rules(
        self, rules: Sequence[tuple[Rule, _Token, _Token]], selectors: Mapping[str, pb.Selector], backup_factor: int
    ) -> None:
        total = 0
        for number, (rule, start, name) in enumerate(rules, 1):
            if bool(rule.parity) != bool(rules[0][0].parity):
                self._fail(start, "a policy cannot have both REP and EC rules")
            if number > (limit := MAX_EC_RULES if rule.parity else MAX_REP_RULES):
                self._fail(start, f"a policy has at most {limit} {start.text} rules")
            if rule.selector and rule.selector not in selectors:
                self._fail(name, f"no SELECT is named {rule.selector}")
            nodes = backup_factor * (selectors[rule.selector].count if rule.selector else rule.nodes)
            total += nodes
            if max(nodes, rule.nodes) > MAX_RULE_NODES or total > MAX_NODES:
                limits = f"at most {MAX_RULE_NODES} for a rule and {MAX_NODES} in all"
                self._fail(start, f"with a backup factor of {backup_factor} this takes too many nodes: {limits}")

    def _selector(self, selectors: dict[str, pb.Selector]) -> _Token:
        """Add the statement to `selectors`, and return the token that names its filter."""
        place = self._take()
        count = self._count("a number of nodes")
        clause, attribute, name = pb.CLAUSE_UNSPECIFIED, "", ""
        if self._skip("IN"):
            if self._next.text in _CLAUSES:
                clause = _CLAUSES[self._take().text]
            attribute = self._name("a node attribute").text
        self._require("FROM")
        source = self._take() if self._next.text == ALL_NODES else self._name("a filter's name or *")
        if self._skip("AS"):
            place = self._name("a name for the selector")
            name = place.text
        if name in selectors:
            self._fail(place, f"another SELECT is named {name}" if name else "only one SELECT can go without AS")
        selectors[name] = pb.Selector(name=name, count=count, clause=clause, attribute=attribute, filter=source.text)
        return source

    def _filter(self) -> None:
        start = self._next
        condition = self._joined(pb.OR, 0)
        if condition.op == REFERENCE:
            self._fail(start, "a filter cannot be a reference alone")
        self._require("AS")
        name = self._name("a name for the filter")
        if name.text in self._filters:
            self._fail(name, f"another FILTER is named {name.text}")
        condition.name = name.text
        self._filters[name.text] = condition

    def _joined(self, op: pb.Operation, depth: int) -> pb.Filter:
        """Operands joined by `op`. AND binds tighter than OR."""

        def operand() -> pb.Filter:
            return self._joined(pb.AND, depth) if op == pb.OR else self._condition(depth)

        first = operand()
        rest = []
        while self._skip(pb.Operation.Name(op)):
            rest.append(operand())
        if not rest:
            return first
        # neofs-cli flattens a left operand of the same kind; doing so too gives the same bytes.
        return pb.Filter(op=op, filters=(*(first.filters if first.op == op else (first,)), *rest))

    def _condition(self, depth: int) -> pb.Filter:
        if depth > MAX_NESTING:
            self._fail(self._next, f"parentheses nest at most {MAX_NESTING} deep")
        if self._skip("("):
            inner = self._joined(pb.OR, depth + 1)
            self._require(")")
            return inner
        if self._skip("@"):
            name = self._name("a filter's name")
            if name.text not in self._filters:
                self._fail(name, f"no FILTER before this one is named {name.text}")
            return pb.Filter(name=name.text)

        key = self._text_of("a node attribute")
        if self._next.text not in _COMPARISONS:
            self._expected("EQ, NE, GT, GE, LT or LE")
        op = _COMPARISONS[self._take().text]
        place = self._next
        value = self._take().text if place.kind == "number" else self._text_of("a value")
        if op in NUMERIC and not is_number(value):
            self._fail(place, f"{pb.Operation.Name(op)} compares whole numbers, and {value!r} is not one")
        return pb.Filter(key=key, op=op, value=value)

    def _text_of(self, what: str) -> str:
        # Escapes stay as they are written, as in neofs-cli.
        return self._take().text[1:-1] if self._next.kind == "string" else self._name(what).text

    def _name(self, what: str) -> _Token:
        if self._next.kind != "word" or self._next.text in _RESERVED:
            self._expected(what)
        return self._take()

    def _count(self, what: str, limit: int = 2**32 - 1) -> int:
        if self._next.kind != "number":
            self._expected(what)
        if not is_number(self._next.text) or not 1 <= int(self._next.text) <= limit:
            self._expected(f"{what} from 1 to {limit}")
        return int(self._take().text)

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens)
        return token

    def _skip(self, text: str) -> bool:
        found = self._next.text == text
        if found:
            self._take()
        return found

    def _require(self, text: str) -> None:
        if not self._skip(text):
            self._expected(text)

    def _expected(self, what: str) -> NoReturn:
        token = self._next
        if token.kind == "stray":
            quote = token.text in "\"'"
            self._fail(token, "this quote is never closed" if quote else f"{token.text!r} is allowed only in quotes")
        self._fail(token, f"expected {what}, found {repr(token.text) if token.text else 'the end'}")

    def _fail(self, token: _Token, problem: str) -> NoReturn:
        before = self._text[: token.offset].split("\n")
        line = self._text.split("\n")[len(before) - 1].replace("\t", " ")
        column = len(before[-1])
        marker = " " * column + "^" * max(1, len(token.text))
        raise PolicyError(f"line {len(before)}, column {column + 1}: {problem}\n    {line}\n    {marker}")
