// Packs each package, and the root, and checks what would be published.
import { publint } from 'publint';
import { formatMessage } from 'publint/utils';
import { fail, root, say } from './bootstrap/run.js';
import { listProjects } from './bootstrap/workspace.js';

const folders = [...listProjects().map(({ folder }) => folder), root];
const problems = [];
for (const pkgDir of folders) {
  const { messages, pkg } = await publint({ pkgDir, pack: 'npm', strict: true });
  problems.push(...messages.map((message) => `${pkg.name}: ${formatMessage(message, pkg)}`));
}
if (problems.length > 0) fail(problems.join('\n'));
say(`publint finds nothing in ${folders.length} packages.`);
