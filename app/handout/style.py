"""The report's style sheet, in the colours of the window's light theme. It also suits printing to PDF."""

STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff; max-width: 780px; margin: 2em auto; }
h2 { border-bottom: 1px solid #cfd4dc; margin-top: 1.8em; }
h2, h3 { break-after: avoid; }
p { margin: 0.4em 0; }
pre { background: #f3f4f6; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere; }
figure { margin: 1em 0; }
svg, table { max-width: 100%; break-inside: avoid; }
.opening { border-left: 4px solid #b93c00; padding: 0.2em 0 0.2em 1em; margin: 1.2em 0; font-size: 15px; }
.opening.passed { border-color: #007a59; }
.opening.passed p:first-child { color: #007a59; font-weight: 600; }
ul { margin: 0.3em 0; padding-left: 1.4em; }
h3 { margin: 1em 0 0.2em; font-size: 15px; }
.bad, .not-passed p:first-child { color: #b93c00; font-weight: 600; }
.muted, figcaption { color: #5d6673; }
.legend span { margin-right: 1em; white-space: nowrap; }
.tables { display: flex; flex-wrap: wrap; align-items: flex-start; margin-top: 1em; overflow-x: auto; }
.tables table { margin: 0 2.2em 1em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
caption { font-weight: 600; text-align: left; white-space: nowrap; }
td, th { padding: 1px 0 1px 1em; text-align: right; vertical-align: top; }
th { color: #5d6673; font-weight: 400; }
th:first-child { text-align: left; padding-left: 0; }
.listing th { color: inherit; font-weight: 600; padding-top: 0.6em; }
.listing td:first-child { color: #5d6673; white-space: nowrap; }
.listing td:last-child { text-align: left; padding-left: 0.5em; overflow-wrap: anywhere; }
text { font-size: 11px; fill: #5d6673; }
text.name { font-size: 12px; fill: #1c2128; }
.grid { stroke: #eceef1; }
.frame { fill: none; stroke: #7f8894; }
.line { fill: none; stroke-width: 1.6; stroke-linejoin: round; }
.start { fill: #0072b2; }
.design { stroke: #0072b2; }
.baseline { stroke: #dd8f00; stroke-dasharray: 7 4; }
.kept { stroke-dasharray: 2 2.5; }
.kept0 { stroke: #009e73; }
.kept1 { stroke: #1c2128; }
.kept2 { stroke: #c0609a; }
.kept3 { stroke: #d55e00; }
.met { fill: #5d667329; stroke: #5d6673; stroke-width: 0.8; }
.missed { fill: #b93c0033; stroke: #b93c00; stroke-width: 0.8; }
.estimate { stroke: #c0609a; stroke-width: 1; }
.target { stroke: #7f8894; stroke-width: 1; }
.ranges { stroke: #5d6673; stroke-width: 1; stroke-dasharray: 3 3; }
.limit { stroke: #1c2128; stroke-width: 1; stroke-dasharray: 9 3 2 3; }
"""
