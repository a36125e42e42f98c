/** What both pages share. */
export const BASE_STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --ink: #1b2028; --soft: #5a6472; --line: #dde1e7; --wash: #eef0f4;
  --accent: #0b62a8; --good: #12704f; --bad: #b3261e; --bad-wash: #fdecea; --warn: #8a5a00;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #101318; --card: #191d24; --ink: #e7eaee; --soft: #9da7b5; --line: #2e3540; --wash: #232933;
    --accent: #7ab8f0; --good: #5fd0a5; --bad: #ff9289; --bad-wash: #3a1f1f; --warn: #edbb5c;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  margin: 0 auto; padding: 32px 24px 56px; max-width: 1240px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif; overflow-wrap: anywhere;
}
h1 { margin: 0; font-size: 28px; line-height: 1.2; letter-spacing: -0.02em; }
h2 { margin: 40px 0 12px; font-size: 21px; letter-spacing: -0.01em; }
h3 { margin: 0; font-size: 16px; }
p { margin: 4px 0; }
a { color: var(--accent); }
code { font: 12px/1.5 ui-monospace, SFMono-Regular, Menlo, Consolas, monospace; }
summary { cursor: pointer; color: var(--soft); font-size: 13px; }
button, select, input[type='text'] {
  padding: 6px 12px; max-width: 100%; border: 1px solid var(--line); border-radius: 7px;
  background: var(--card); color: inherit; font: inherit; font-size: 14px;
}
button { cursor: pointer; white-space: nowrap; }
button:hover:enabled { border-color: var(--accent); }
button:disabled { opacity: 0.45; cursor: default; }
.top { display: flex; flex-wrap: wrap; gap: 12px 24px; justify-content: space-between; align-items: flex-start; }
.row { display: flex; flex-wrap: wrap; gap: 8px; align-items: center; }
.soft { color: var(--soft); font-size: 13.5px; }
.card { margin: 0; padding: 16px 18px; min-width: 0; border: 1px solid var(--line); border-radius: 12px; background: var(--card); }
.grid { display: grid; gap: 14px; margin: 14px 0; grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)); }
.tiles { display: grid; gap: 14px; margin: 14px 0; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); }
.figure { font-size: 24px; font-weight: 650; line-height: 1.3; font-variant-numeric: tabular-nums; }
.badge { padding: 1px 9px; border: 1px solid; border-radius: 99px; font-size: 12px; font-weight: 600; white-space: nowrap; vertical-align: 2px; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 6px 9px; text-align: right; white-space: nowrap; }
th:first-child, td:first-child, .left { text-align: left; }
thead th { border-bottom: 1px solid var(--line); font-size: 13px; vertical-align: top; }
.problem { margin: 8px 0 0; padding: 8px 12px; border-radius: 8px; background: var(--bad-wash); color: var(--bad); font-size: 13.5px; white-space: pre-line; }
.bad { color: var(--bad); font-weight: 600; }
.good { color: var(--good); }
.plot > svg { display: block; margin-bottom: 6px; --plot-background: var(--card); }
@media (max-width: 600px) {
  body { padding: 20px 12px 40px; }
  h1 { font-size: 23px; }
  .card { padding: 12px; }
}
`;
