export const REPORT_STYLE = `
.summary { margin: 14px 0; }
.summary table { margin-top: 8px; }
.summary thead th { padding-inline: 7px; white-space: normal; vertical-align: bottom; }
.summary td { padding-inline: 7px; }
.summary tbody + tbody { border-top: 1px solid var(--line); }
.summary tbody tr:hover > * { background: var(--wash); }
.summary tr > :first-child { position: sticky; left: 0; background: var(--card); font-weight: 600; }
.summary small { display: block; color: var(--soft); font-weight: 400; white-space: nowrap; }
.best { font-weight: 700; text-decoration: underline 2px var(--good); text-underline-offset: 4px; }
.swatch { display: inline-block; margin-right: 7px; width: 10px; height: 10px; border-radius: 3px; }
.simulated { color: var(--accent); border-style: dashed; }
.measured { color: var(--card); border-color: var(--ink); background: var(--ink); }
.command { margin-top: 10px; padding-top: 8px; border-top: 1px solid var(--line); color: var(--soft); font-size: 12px; }
.command code { user-select: all; }
.command details code { display: block; margin-top: 4px; }
.controls { position: sticky; top: 0; z-index: 2; padding: 10px 0; gap: 8px 16px; border-bottom: 1px solid var(--line); background: var(--page); }
.controls label { display: inline-flex; gap: 6px; align-items: center; max-width: 100%; font-size: 14px; }
.controls select { min-width: 0; }
.controls label > span { white-space: nowrap; }
figure.card { display: flex; flex-direction: column; }
figure.card > .command { margin-top: auto; }
figure.card > :nth-last-child(2) { margin-bottom: 10px; }
figcaption .top { flex-wrap: nowrap; }
figcaption button { padding: 1px 8px; color: var(--soft); font-size: 12px; }
.legend { gap: 2px 14px; margin: 8px 0 4px; font-size: 13px; }
.legend > span { display: inline-flex; gap: 5px; align-items: center; }
.legend svg { flex: none; }
.readout { min-height: 3em; color: var(--soft); font-size: 13px; }
.targets path:hover { stroke-opacity: 0.35; }
.thirds { grid-template-columns: repeat(auto-fit, minmax(min(100%, 320px), 1fr)); }
.topic { margin-top: 28px; font-size: 18px; }
dl { display: grid; grid-template-columns: minmax(90px, max-content) 1fr; gap: 4px 18px; margin: 8px 0; font-size: 13.5px; }
dt { max-width: 36vw; font-weight: 600; }
dd { margin: 0; color: var(--soft); }
.more { margin-top: 8px; }
.more h4 { margin: 14px 0 0; }
@media (max-width: 900px) { .controls { position: static; } }
@media print { button, .controls { display: none; } figure { break-inside: avoid; } }
`;
