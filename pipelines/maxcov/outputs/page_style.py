"""This is the style sheet of the report."""

BLUE = "#2a6fdb"
ORANGE = "#c2571a"
SLATE = "#66727f"
_MOST_COLUMNS = 14

# On a phone, each row of a wide table becomes a card, whose cells get their headings from variables of the table.
_HEADINGS = "".join(
    f".maxcov .wide td:nth-child({at})::before {{ content: var(--heading-{at}); }}\n" for at in range(_MOST_COLUMNS + 1)
)

STYLE = f"""
.maxcov {{ font: 15px/1.5 system-ui, sans-serif; max-width: 860px; margin: 0 auto; overflow-wrap: break-word; }}
.maxcov h1 {{ font-size: 1.6em; line-height: 1.25; margin: 0 0 .3em; }}
.maxcov h2 {{ font-size: 1.1em; margin: 1.6em 0 .4em; }}
.maxcov p {{ margin: .3em 0; }}
.maxcov .lead {{ font-size: 1.1em; }}
.maxcov .doubt {{ border-left: 4px solid {ORANGE}; padding-left: .6em; white-space: pre-line; }}
.maxcov .note {{ opacity: .75; font-size: .9em; }}
.maxcov dl {{ display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .1em 1em; margin: .5em 0; }}
.maxcov dt {{ opacity: .75; }}
.maxcov dd {{ margin: 0; }}
.maxcov code {{ font-size: .85em; }}
.maxcov svg text {{ fill: currentColor; }}
.maxcov .chart {{ padding: 10px 16px 44px 0; }}
.maxcov .chart > svg {{ display: block; width: 100%; height: 220px; overflow: visible; font-size: 12px; }}
.maxcov .map {{ width: 100%; height: auto; font-size: 22px; border: 1px solid #8884; box-sizing: border-box; }}
.maxcov .map .mark {{ transform: scale(.6); }}
.maxcov .map .mark text {{ text-anchor: middle; }}
.maxcov .map .sign {{ fill: #fff; font-weight: bold; font-size: 20px; }}
.maxcov .legend {{ display: flex; flex-wrap: wrap; gap: .1em 1.2em; font-size: .9em; }}
.maxcov .legend svg {{ width: 1.3em; height: 1.3em; margin-right: .35em; vertical-align: -.3em; }}
.maxcov .table {{ overflow-x: auto; }}
.maxcov table {{ border-collapse: collapse; min-width: 50%; font-variant-numeric: tabular-nums; }}
.maxcov table.wide {{ width: 100%; }}
.maxcov th, .maxcov td {{ padding: .25em .5em; text-align: right; border-bottom: 1px solid #8883; }}
.maxcov td {{ white-space: nowrap; }}
.maxcov .text {{ text-align: left; white-space: pre-wrap; }}
.maxcov .word {{ display: inline-block; max-width: 100%; }}
.maxcov .bar {{ width: 12%; min-width: 3em; }}
.maxcov .bar div {{ height: .7em; background: {BLUE}55; }}
.maxcov .bar div div {{ background: {BLUE}; }}
.maxcov summary {{ cursor: pointer; padding: .5em 0; }}
@media (max-width: 600px) {{
.maxcov h1 {{ font-size: 1.35em; }}
.maxcov .map .mark {{ transform: none; }}
.maxcov table {{ width: 100%; }}
.maxcov table.wide, .maxcov .wide tbody {{ display: block; }}
.maxcov .wide tr {{ display: flex; flex-wrap: wrap; gap: .2em .7em; padding: .45em 0; border-bottom: 1px solid #8885; }}
.maxcov .wide tr:first-child {{ display: none; }}
.maxcov .wide td {{ padding: 0; border: 0; text-align: left; min-width: 28%; max-width: 100%; font-size: .9em; }}
.maxcov .wide td:first-child {{ min-width: 1.4em; }}
.maxcov .wide td::before {{ display: block; opacity: .7; font-size: .8em; font-weight: normal; line-height: 1.2; }}
.maxcov .wide td:empty {{ display: none; }}
.maxcov .wide .name::before, .maxcov .wide td:has(+ .name):first-child::before {{ display: none; }}
.maxcov .wide .name {{ flex: 1 0 80%; font-weight: bold; }}
.maxcov .wide .name, .maxcov .wide td:has(+ .name):first-child {{ font-size: 1em; }}
.maxcov .wide .bar {{ width: 100%; margin-top: .2em; }}
.maxcov .wide .bar div {{ height: .35em; }}
{_HEADINGS}}}
"""
