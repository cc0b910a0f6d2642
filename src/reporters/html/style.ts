export const STYLE = `
:root { color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --ink: #181c23; --soft: #5b6472; --line: #e1e4ea; --bar: #a9b4c4;
  --mean: #17803d; --median: #2563eb; --both: #0e8fa8; --warn: #92580a; --bad: #c62828 }
@media (prefers-color-scheme: dark) { :root {
  --page: #0e1116; --card: #171b22; --ink: #e7eaf0; --soft: #9aa4b2; --line: #2a303a; --bar: #556174;
  --mean: #4ade80; --median: #6ea8fe; --both: #2fd0e8; --warn: #f2b84b; --bad: #ff8080 } }
* { box-sizing: border-box }
html { scroll-padding-top: 48px }
header { margin-bottom: 14px }
body { margin: 0 auto; padding: 20px; max-width: 1100px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 26px; letter-spacing: -.02em }
h1 small { font-size: 15px; font-weight: 400; letter-spacing: 0; color: var(--soft) }
h2 { margin: 36px 0 10px; font: 600 13px ui-monospace, monospace; color: var(--soft) }
h3 { margin: 0 0 8px; font-size: 18px }
h4 { margin: 14px 0 4px; font-size: 14px }
h3, .name, .remark { white-space: pre-wrap }
p { margin: 4px 0 }
.soft, figcaption, footer { color: var(--soft); font-size: 13px }
footer { margin-top: 32px }
.counts { display: flex; flex-wrap: wrap; gap: 2px 18px; margin: 6px 0 0; font-size: 14px }
section { background: var(--card); border: 1px solid var(--line); border-radius: 10px }
a { color: var(--median); text-decoration: none }
a:hover { text-decoration: underline }
.panels { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(280px, 100%), 1fr)); align-items: start; gap: 0 14px }
.panel, #index, #comparison { padding: 12px 16px; content-visibility: visible }
.panel li + li:has(div) { margin-top: 4px }
.panel h3 { margin: 0 0 2px; font-size: 16px }
ul { margin: 0; padding: 0; list-style: none; font-size: 14px }
#warnings ul { margin: 0 0 12px 13px; display: flex; flex-wrap: wrap; gap: 0 18px }
#filter { width: 100%; margin-bottom: 6px; padding: 6px 10px; border: 1px solid var(--line); border-radius: 6px; background: var(--page); color: inherit; font: inherit }
#history { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)); align-items: start; gap: 0 14px; margin-top: 12px }
#history h3 { margin: 0; font-size: 16px }
#history ol { margin: 8px 0 0; padding-left: 22px; font-size: 14px }
#history ol:empty { display: none }
.step { color: var(--warn) } .step.slower { color: var(--bad) } .step.faster { color: var(--mean) }
.step path { stroke: currentColor; stroke-dasharray: 3 3 } svg .step text { fill: currentColor; font-weight: 600 }
.growth svg { max-width: 520px; margin: 10px 0 }
.list { width: 100%; border-collapse: collapse; font-size: 14px }
.list td, .list th { padding: 3px 0 3px 14px; border-bottom: 1px solid var(--line); text-align: right; overflow-wrap: break-word; vertical-align: top; font-size: inherit }
.list td:first-child, .list th:first-child { padding-left: 0; min-width: 9em; text-align: left; overflow-wrap: anywhere }
.list td[data-head]:not([data-head=Warnings]), .list td.change { white-space: nowrap }
.list th { position: sticky; top: 0; background: var(--card); color: var(--soft) }
th button { all: unset; cursor: pointer }
th button:focus-visible { outline: auto }
[aria-sort=ascending] button::after { content: ' ▲' }
[aria-sort=descending] button::after { content: ' ▼' }
.curve polyline { fill: none; stroke: currentColor; stroke-width: 2 }
.curve circle { fill: currentColor }
svg text.end { text-anchor: end }
.band { fill: var(--median); opacity: .15 }
.process { fill: var(--ink) }
section { padding: 18px 20px; margin-bottom: 14px; content-visibility: auto; contain-intrinsic-size: auto 400px }
@media print { section { content-visibility: visible } }
.row { display: grid; grid-template-columns: minmax(0, 3fr) minmax(0, 4fr) 5.5em minmax(0, 3fr); gap: 14px; align-items: center; padding: 4px 0 }
.row b { text-align: right }
.track { position: relative; height: 18px }
.bar { height: 100%; min-width: 2px; border-radius: 3px; background: var(--bar) }
.bar.fastest, .bar.tie { background: var(--median) }
.whisker { position: absolute; top: 4px; height: 10px; border: solid var(--ink); border-width: 0 1.5px;
  background: linear-gradient(var(--ink), var(--ink)) center / 100% 1.5px no-repeat }
details { border-top: 1px solid var(--line); margin-top: 6px; padding-top: 6px }
summary { cursor: pointer }
summary span + span { margin-left: 12px; font-size: 13px }
.name { font-weight: 600 }
.charts { display: grid; grid-auto-flow: column; grid-auto-columns: minmax(0, 1fr); gap: 24px; margin: 10px 0 4px }
figure { margin: 0 }
figcaption { display: flex; justify-content: space-between; gap: 8px }
svg { display: block; width: 100%; overflow: visible }
svg text { fill: var(--soft); font-size: 12px; text-anchor: middle }
.histogram { fill: var(--bar) }
.mean { fill: var(--mean); color: var(--mean) }
.median { fill: var(--median); color: var(--median) }
.meanAndMedian { fill: var(--both); color: var(--both) }
.axis { stroke: var(--line) }
.level { stroke: var(--median) }
.dots { stroke: var(--soft); stroke-width: 2.6; stroke-linecap: round }
.clipped { stroke: var(--warn) }
.remark { margin: 6px 0; padding-left: 10px; border-left: 3px solid; font-size: 14px }
.warning, .change.unsure { color: var(--warn) }
.bad, .change.slower { color: var(--bad) }
.good, .change.faster { color: var(--mean) }
pre { margin: 6px 0; padding: 10px; white-space: pre-wrap; border-radius: 6px; background: var(--page); font: 12px/1.45 ui-monospace, monospace }
td { padding: 1px 14px 1px 0; font-size: 13px }
td:first-child { text-align: right }
.shares td:first-child, .listing td:first-child, .listing td:nth-child(2):not([colspan]) { white-space: nowrap; vertical-align: top }
.listing { width: 100%; padding: 10px; border-radius: 6px; background: var(--page); border-spacing: 0 }
.listing td { padding: 0 10px 0 0; font: 12px/1.45 ui-monospace, monospace }
.listing td:last-child { width: 100% }
.frames { display: flex }
.frames > div { min-width: 0 }
.frames:has(> .zoomed) > :not(.zoomed) { display: none }
.zoomed { width: 100% !important }
.frame { display: block; width: calc(100% - 1px); margin: 0 0 1px; padding: 0; border: 0; text-align: left; text-indent: 5px; overflow: hidden;
  white-space: nowrap; text-overflow: ellipsis; border-radius: 3px; font: 12px/24px system-ui, sans-serif; color: #181c23; cursor: pointer }
.frame, .swatch { background: #f6bd7c }
.flames .harness, .flames .idle { background: #c9d1dc }
.flames .gained { background: color-mix(in srgb, #f26d6d var(--depth, 100%), #e4e7ec) }
.flames .saved { background: color-mix(in srgb, #6da8f2 var(--depth, 100%), #e4e7ec) }
.compared .flames { grid-column: 1 / -1; min-width: 0 }
.flames .gc { background: #f3a0a0 }
.flames .builtin { background: #a5c8fa }
.flames .native { background: #c7b5f5 }
.key { display: flex; flex-wrap: wrap; gap: 0 14px }
.swatch { display: inline-block; width: 10px; height: 10px; border-radius: 2px }
.compared { display: grid; grid-template-columns: minmax(0, 4fr) minmax(0, 2.6fr) minmax(0, 5fr) minmax(0, 2fr); gap: 0 16px; align-items: center;
  padding: 5px 0; border-top: 1px solid var(--line) }
.compared > :is(p, h4, table) { grid-column: 1 / -1; margin: 0 }
.compared:target { outline: 2px solid var(--median); outline-offset: 2px }
.ratio.plain { color: var(--soft) }
.compared:last-of-type { margin-bottom: 8px }
.legend { border: 0; padding: 0 }
.ends { display: flex; gap: 6px; font-size: 12px } .ends > * { flex: 1 } .ends > :last-child { text-align: right }
.ends > :nth-child(2):not(:last-child) { flex: none }
.ratio { position: relative; height: 34px; background: linear-gradient(var(--bar), var(--bar)) center / 1px 100% no-repeat }
.ratio > div { position: absolute }
.threshold { height: 100%; background: var(--bar); opacity: .28 }
.interval { top: 16px; height: 2px; background: currentColor }
.estimate { top: 12px; width: 10px; height: 10px; margin-left: -5px; border-radius: 50%; background: currentColor }
.shapes { height: 34px }
.old { fill: var(--bar); color: var(--soft) } .new { fill: var(--median); color: var(--median) }
#comparison > details:first-child { border: 0; margin: 0; padding: 0 }
@media (max-width: 900px) { .list, .list thead, .list tbody { display: block }
  .list tr:not([hidden]) { display: flex; flex-wrap: wrap; gap: 0 14px; padding: 4px 0; border-bottom: 1px solid var(--line) }
  .list td, .list th { padding: 0; border: 0; text-align: left; position: static }
  .list td:first-child { flex: 100% } .list th:first-child { min-width: 0 }
  .list td:empty, .list tr:not([hidden]):has(> th):not(:has(button)) { display: none }
  .list td[data-head]::before { content: attr(data-head) ' '; color: var(--soft) }
  .growth .list td[data-head] { flex: 100%; display: flex; justify-content: space-between; max-width: 16em } }
@media (max-width: 640px) { body { padding: 12px } section { padding: 14px } .charts { grid-auto-flow: row } #index td:first-child .soft { display: none }
  .row { grid-template-columns: minmax(0, 1fr) 5.5em; gap: 2px 14px }
  .row .name, .row > :last-child { grid-column: 1 / -1 }
  h1 { font-size: 21px } .compared { grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); gap: 4px 12px } }
`
