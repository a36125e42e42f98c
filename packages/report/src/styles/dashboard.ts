export const DASHBOARD_STYLE = `
.committing { color: var(--good); }
.idle { color: var(--soft); }
.stalled, .down, .disconnected { color: var(--bad); }
h1 .badge { margin-left: 6px; font-size: 14px; vertical-align: 5px; }
#explanation { margin-top: 14px; }
#nodes { display: grid; gap: 14px; margin: 14px 0; grid-template-columns: repeat(auto-fit, minmax(min(46%, 220px), 1fr)); }
.node { display: flex; flex-direction: column; gap: 4px; }
.node .top { gap: 2px 8px; align-items: center; }
.node .badge { color: var(--soft); }
.node[data-role='leader'] { border-color: var(--accent); box-shadow: 0 0 0 1px var(--accent); }
.node[data-role='leader'] .badge { border-color: var(--accent); background: var(--accent); color: var(--card); }
.node.absent { border-style: dashed; background: none; }
.node.absent .badge { color: var(--bad); }
.node .figures { gap: 0 22px; }
.node .waiting { display: -webkit-box; height: 3em; overflow: hidden; -webkit-box-orient: vertical; -webkit-line-clamp: 2; }
.node .actions { margin-top: auto; justify-content: space-between; font-size: 13.5px; }
#actions { display: flex; flex-wrap: wrap; gap: 14px 32px; }
#actions h3 { margin-bottom: 6px; font-size: 13.5px; }
#send { flex: 1 1 240px; }
#send input { flex: 1; min-width: 0; width: 100px; }
#answer { flex-basis: 100%; margin: 0; min-height: 1.5em; }
#events { margin: 8px 0 0; padding: 0; max-height: 330px; overflow-y: auto; list-style: none; font-size: 14px; }
#events li { display: flex; gap: 12px; padding: 3px 0; }
#events time { flex: 0 0 56px; color: var(--soft); text-align: right; font-variant-numeric: tabular-nums; }
#events [data-kind='round-change'] { color: var(--warn); }
#events [data-kind='problem'] { color: var(--bad); }
#blocks td { padding-block: 4px; }
@media (max-width: 600px) {
  .node h3 { font-size: 14px; }
  .node .badge { padding: 0 6px; font-size: 11px; }
}
`;
