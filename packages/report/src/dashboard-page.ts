import { markup } from './markup.js';
import { renderPage } from './page.js';
import { DASHBOARD_STYLE } from './styles/dashboard.js';

/** The dashboard's one document. It holds no state and no token: its script asks the server that it came from. */
export function renderDashboard(): string {
  const tile = (id: string, label: string): ReturnType<typeof markup> =>
    markup`<div class="card"><div class="soft">${label}</div><div class="figure" id="${id}">–</div></div>`;
  const body = markup`<header>
<h1><span id="engine">Consensus</span> testnet <span id="verdict" class="badge idle" role="status">connecting</span></h1>
<p class="soft" id="subtitle"></p>
<p class="problem" id="explanation" hidden></p>
</header>
<main>
<div class="tiles">${tile('height', 'Height')}${tile('leader', 'Leader')}${tile('throughput', 'Throughput')}${tile('latency', 'Client latency, p50')}</div>
<div id="nodes"></div>
<section class="card" id="actions">
<form id="send"><h3><label for="transaction">Send a transaction</label></h3>
<div class="row"><input type="text" id="transaction" placeholder="key=value" autocomplete="off" required><button>Send</button></div></form>
<div><h3>Faults</h3><div class="row">
<button id="kill-leader">Kill the leader</button>
<button id="partition" title="Cuts the ticked nodes off from the rest. With none ticked, splits the network in half.">Partition</button>
<button id="heal">Heal</button></div></div>
<form id="switch"><h3><label for="engines">Engine</label></h3><div class="row"><select id="engines"></select><button>Switch</button></div></form>
<p id="answer" class="soft" role="status">Partition cuts off the ticked nodes, or else splits the network in half.</p>
</section>
<div class="grid">
<section class="card"><h3>Throughput</h3><div class="plot" id="throughput-chart"></div></section>
<section class="card"><h3>Client latency</h3><div class="plot" id="latency-chart"></div></section>
<section class="card"><h3>Latest blocks</h3><div class="scroll"><table>
<thead><tr><th>Height</th><th class="left">Digest</th><th>Transactions</th><th>At</th></tr></thead><tbody id="blocks"></tbody></table></div></section>
<section class="card"><h3>Events</h3><ol id="events"></ol></section>
</div>
</main>`;
  return renderPage({
    title: 'Consensus testnet',
    style: DASHBOARD_STYLE,
    body,
    entry: 'browser/dashboard.js',
    isLive: true,
  });
}
