"""Records what Jinja makes of each template below. The unit tests compare Tenuto with the record.

    python3 -m venv /tmp/oracle && /tmp/oracle/bin/pip install jinja2==3.1.6
    /tmp/oracle/bin/python scripts/record-jinja-oracle.py
"""

import json
from itertools import product
from pathlib import Path

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment

RECORD = Path(__file__).parent.parent / "test/fixtures/automations/jinja-oracle.jsonl"

PAYLOAD = {
    "n": 7,
    "price": 19.995,
    "port": "São Tomé & <Príncipe>'s",
    "note": "The tide turns at noon, and the pilot boards an hour later",
    "path": "in/2027/tides.v2.csv",
    "tags": ["sea", "Air", "land", "air"],
    "lines": [{"sku": "b", "kg": 2.5, "cold": True}, {"sku": "A", "kg": 4, "cold": False}, {"sku": "c", "kg": 1}],
    "query": {"z": "a b/c", "a": 1, "none": None},
}

OPERANDS = ["0", "7", "-3", "2.5", "-2.0", "true", "none", '""', '"7"', "[]", '[7, "a"]', '{"a": 1}']
OPERATORS = ["==", "!=", "<", ">=", "+", "-", "*", "/", "//", "%", "~", "in", "and", "or"]
FILTERS = """string int float abs round length first last list upper title trim tojson urlencode sum min max join sort
default(1) default(1,true) reverse|list unique|list""".split()
TESTS = "none boolean true false integer float number string mapping iterable sequence lower defined".split()
FLOATS = ["0.5", "1.5", "2.5", "-2.5", "2.675", "0.125", "9.5", "1234.5678", "0.00001234", "1250", "10.0 ** 16", "-0.04"]
ROUNDINGS = ["", "(1)", "(2)", "(-2)", '(1, "floor")', '(method="ceil")']
FORMATS = "%s %d %5d| %-5d| %05d %+d %f %.0f %.2f %08.2f %e %.0e %.2E %g %.3g".split()

EXPRESSIONS = r"""1 < p.n < 5 ;; 1 < p.n <= 7 != 8 ;; (1 < p.n) == true ;; 3 > 2 > 1 ;; (3 > 2) > 1 ;; 2 ** 10 ;; 2 ** -1 ;; 2 ** 0.5
2 ** 64 + 1 ;; 0 ** -1 ;; -p.n ;; -p.n | abs ;; not p.n == 7 ;; 1 + 2 * 3 ;; "a" ~ 2 * 3 ;; 0.1 + 0.2 ;; 1 // 0.1 ;; 1 == 1.0
[1, [2]] == [1.0, [2]] ;; {"a": 1, "b": 2} == {"b": 2, "a": 1} ;; (1, 2) == [1, 2] ;; [1, 2] < [1, 3] ;; "a" < "B" ;; (1, "a")
[1] in [[1]] ;; 8 not in [7] ;; p.absent == none ;; p.absent != 1 ;; not p.absent ;; p.absent or 1 ;; p.absent ~ "a" ;; p.absent + 1
p.absent.deep | default("x") ;; 1 in p.absent ;; p.absent is undefined ;; p.n if p.absent ;; p.lines ;; p.query ;; [p.port, "a\n\\", "\"'"]
p.n is odd ;; -3 is odd ;; p.n is not even ;; p.n is divisibleby 7 ;; p.n is divisibleby(2) ;; p.n is in [1, 7] ;; p.n is gt p.query.a
p.n is eq 7 and true ;; 1 if p.n is not none else 2 ;; p.n is number | string | lower ;; none is sameas none ;; "A1" is upper
p.tags[-1] ;; p.tags.0 ;; p.tags[1:] ;; p.tags[::-1] ;; p.tags[-9:9:2] ;; p.path[:-4] ;; p.path[5:1:-2] ;; "a😀b"[1] ;; "a😀b" | length
p.path.split("/") ;; p.path.split("/", 1) ;; p.path.rsplit(".", 1) ;; " a  b c ".split() ;; " a  b c ".split(none, 1) ;; p.path.split("")
p.path.startswith(("x", "in")) ;; p.path.endswith(".csv") ;; p.path.removeprefix("in/").removesuffix(".csv") ;; "xxaxx".strip("x")
"xxaxx".lstrip("x") ;; " a ".rstrip() ;; "aXb c-d".title() ;; "aB".capitalize() ;; "-7".zfill(4) ;; "-".join(p.tags) ;; "aaa".replace("a", "$&", 2)
"ab".replace("", "-") ;; p.query.get("a") ;; p.query.get("b") ;; p.query.get("none", 1) ;; p.query.items() | list ;; p.query.keys() | list
p.query.values() | list ;; p.query | dictsort ;; p.query | items | list ;; {"a": 2, "b": 1} | dictsort(by="value") ;; dict(a=1) ;; range(3) | list
range(9, 0, -4) | list ;; "12abc" | int ;; "12.9" | int ;; " -1_000 " | int ;; "x" | int(5) ;; "0xFF" | int(base=16) ;; "1e3" | float ;; "1,5" | float(-1)
"12345678901234567890" | int ;; p.price | round(2) ;; p.price | round | int ;; p.price | round(1, "up") ;; p.lines | sum(attribute="kg")
[1, 2] | sum(start=10) ;; [[1], [2]] | sum(start=[]) ;; p.tags | min ;; p.tags | max ;; p.tags | min(case_sensitive=true) ;; p.lines | max(attribute="kg")
[] | max | default(0) ;; p.tags | sort ;; p.tags | sort(true) ;; p.tags | sort(case_sensitive=true) ;; p.lines | sort(attribute="sku,kg") | map(attribute="sku") | join
p.tags | unique | list ;; [1, 1.0, true, "1", 2.5] | unique | list ;; p.lines | join(", ", "sku") ;; [1, none, true, 2.0] | join("|") ;; p.tags | map("upper") | list
p.lines | map(attribute="cold", default="?") | list ;; p.tags | map("replace", "a", "o") | list ;; p.lines | selectattr("cold") | list
p.lines | rejectattr("cold", "defined") | list ;; p.lines | selectattr("kg", ">", 2) | list | count ;; range(6) | select("odd") | list ;; [0, 1, ""] | reject | list
p.note | truncate(20) ;; p.note | truncate(20, true) ;; p.note | truncate(20, end="…") ;; p.note | truncate(55) ;; p.note | truncate(55, leeway=0)
p.note | truncate ;; p.path | truncate(9) ;; p.note | truncate(2) ;; p.note | wordcount ;; p.port | urlencode ;; "a/b?c=d~*!()" | urlencode ;; p.query | urlencode
[("a", 1), ("a", "é")] | urlencode ;; p | tojson ;; p.lines | tojson(2) ;; {"a": [], "b": 2.0} | tojson(indent=1) ;; "o'neil mc-coy (x)" | title ;; "hELLO" | capitalize
"a\n\nb\n" | indent(2) ;; "a\n\nb" | indent("> ", true, true) ;; 1001 | replace(0, 2) ;; "--a-" | trim("-") ;; "abc" | reverse ;; p.absent | d(2) ;; none | default(2)
"%s-%03d" | format("a", 7) ;; "%(a)s %(b).1f" | format(a=1, b=2) ;; "%s" | format([1]) ;; "%s %s" | format(1) ;; "%s" | format(1, 2) ;; "%d" | format("7")
"%s of %s" % (1, none) ;; "%(z)r" % p.query ;; "%d%%" % 5 ;; "%x %#X %o" % (255, 255, 8) ;; "%.3s|%6s|" % ("tides", "é") ;; "%q" % 1 ;; "%s" % "%s" """

STATEMENTS = """{% for t in p.tags %}{{ loop.index }}{{ t }}{{ "," if not loop.last }}{% endfor %}
{% for t in p.tags if t is lower %}{{ loop.revindex }}/{{ loop.length }}{{ loop.cycle("a", "b") }}{{ loop.previtem | d }} {% endfor %}
{% for k, v in p.query.items() %}{{ k }}={{ v }};{% endfor %}{% for c in "ab" %}{{ c }}.{% endfor %}
{% for x in [] %}a{% else %}empty{% endfor %}
{% for a, b in [[1, 2, 3]] %}{{ a }}{% endfor %}
{% for x in range(9) %}{% if x == 1 %}{% continue %}{% endif %}{{ x }}{% if x > 2 %}{% break %}{% endif %},{% endfor %}
{% set n = 0 %}{% for x in [1, 2] %}{% set n = n + x %}{{ n }}{% endfor %}{{ n }}
{% set s = namespace(n=0) %}{% for x in [1, 2] %}{% set s.n = s.n + x %}{% endfor %}{{ s.n }}
{% set a, b = 1, 2 %}{% set c %}{{ b }}{{ a }}{% endset %}{{ c }}
{% set p.n = 1 %}
{% if p.n > 9 %}a{% elif p.n > 5 %}b{% else %}c{% endif %}
a {#- note #} {%- if true -%} b {%- endif %} {{- " c" }}
{% macro tag(a, b=2) %}<{{ a }}{{ b }}>{% endmacro %}{{ tag(1) }}{{ tag(1, b=none) }}{{ tag(*[3, 4]) }}
{% macro all() %}{{ varargs }}{{ kwargs }}{% endmacro %}{{ all(1, a=2) }}
{% macro box() %}[{{ caller(1) }}]{% endmacro %}{% call(x) box() %}{{ x }}{% endcall %}
{% filter upper %}a{{ true }}{% endfilter %}"""


def expressions():
    yield from (f"{a} {operator} {b}" for a, operator, b in product(OPERANDS, OPERATORS, OPERANDS))
    yield from (f"{a} | {name}" for a, name in product(OPERANDS, FILTERS))
    yield from (f"{a} is {name}" for a, name in product(OPERANDS, TESTS))
    yield from (f'"yes" if {a} else "no"' for a in OPERANDS)
    yield from (f"({a}) | round{how}" for a, how in product(FLOATS, ROUNDINGS))
    yield from (f'"{field}" % ({a})' for field, a in product(FORMATS, FLOATS))
    yield from (one.strip() for one in EXPRESSIONS.replace("\n", ";;").split(";;"))


def main():
    # As Prefect sets it up.
    environment = ImmutableSandboxedEnvironment(undefined=jinja2.ChainableUndefined, extensions=["jinja2.ext.loopcontrols"])
    lines = [PAYLOAD]
    for template in [f"{{{{ {one} }}}}" for one in expressions()] + STATEMENTS.split("\n"):
        # A template that Jinja cannot parse is a mistake in this file, and stops the recording.
        compiled = environment.from_string(template)
        try:
            lines.append([template, compiled.render(p=PAYLOAD)])
        except Exception:
            lines.append([template, None])
    RECORD.parent.mkdir(exist_ok=True)
    RECORD.write_text("".join(json.dumps(line, ensure_ascii=False) + "\n" for line in lines), encoding="utf-8")
    print(f"Recorded {len(lines) - 1} cases from Jinja {jinja2.__version__}")


main()
