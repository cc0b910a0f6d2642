export const STYLE = `
:root { color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --ink: #181c23; --soft: #5b6472; --line: #e1e4ea; --bar: #a9b4c4;
  --mean: #17803d; --median: #2563eb; --both: #0e8fa8; --warn: #92580a; --bad: #c62828 }
@media (prefers-color-scheme: dark) { :root {
  --page: #0e1116; --card: #171b22; --ink: #e7eaf0; --soft: #9aa4b2; --line: #2a303a; --bar: #556174;
  --mean: #4ade80; --median: #6ea8fe; --both: #2fd0e8; --warn: #f2b84b; --bad: #ff8080 } }
* { box-sizing: border-box }
body { margin: 0 auto; padding: 40px 20px; max-width: 1000px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 30px; letter-spacing: -.02em }
h2 { margin: 36px 0 10px; font: 600 13px ui-monospace, monospace; color: var(--soft) }
h3 { margin: 0 0 8px; font-size: 18px }
h4 { margin: 14px 0 4px; font-size: 14px }
h3, .name, .remark { white-space: pre-wrap }
p { margin: 4px 0 }
.soft, figcaption, footer { color: var(--soft); font-size: 13px }
footer { margin-top: 32px }
.counts { display: flex; flex-wrap: wrap; gap: 10px; margin: 20px 0 }
.counts div, section { background: var(--card); border: 1px solid var(--line); border-radius: 10px }
.counts div { flex: 1 1 130px; padding: 10px 14px }
.counts b { display: block; font-size: 24px }
section { padding: 18px 20px; margin-bottom: 14px; content-visibility: auto; contain-intrinsic-size: auto 400px }
.row { display: grid; grid-template-columns: minmax(0, 3fr) minmax(0, 4fr) 5.5em minmax(0, 3fr); gap: 14px; align-items: center; padding: 4px 0 }
.row b { text-align: right }
.track { position: relative; height: 18px }
.bar { height: 100%; min-width: 2px; border-radius: 3px; background: var(--bar) }
.bar.fastest, .bar.tie { background: var(--median) }
.whisker { position: absolute; top: 4px; height: 10px; border: solid var(--ink); border-width: 0 1.5px;
  background: linear-gradient(var(--ink), var(--ink)) center / 100% 1.5px no-repeat }
details { border-top: 1px solid var(--line); margin-top: 12px; padding-top: 10px }
summary { cursor: pointer }
summary span + span { margin-left: 12px; font-size: 13px }
.name { font-weight: 600 }
.charts { display: grid; grid-template-columns: 1fr 1fr; gap: 24px; margin: 10px 0 4px }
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
.change.faster { color: var(--mean) }
pre { margin: 6px 0; padding: 10px; overflow-x: auto; border-radius: 6px; background: var(--page); font: 12px/1.45 ui-monospace, monospace }
td { padding: 1px 14px 1px 0; font-size: 13px }
td:first-child { text-align: right }
.frames { display: flex }
.frames > div { min-width: 0 }
.frame { margin: 0 1px 1px 0; text-indent: 5px; overflow: hidden; white-space: nowrap; text-overflow: ellipsis;
  border-radius: 3px; font-size: 12px; line-height: 22px; color: #181c23; background: #f6bd7c }
.frame.harness, .frame.idle { background: #c9d1dc }
.frame.gc { background: #f3a0a0 }
.frame.builtin { background: #a5c8fa }
.frame.native { background: #c7b5f5 }
@media (max-width: 640px) { .charts { grid-template-columns: 1fr } .row { grid-template-columns: minmax(0, 1fr) 5.5em; gap: 2px 14px }
  .row .name, .row > :last-child { grid-column: 1 / -1 } }
`
