// Compares each public entry's declarations with its report in api/. With --update, writes the reports.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { fail, inRoot, say } from './bootstrap/run.js';
import { listProjects } from './bootstrap/workspace.js';

const REPORTS = inRoot('api');
const scratch = mkdtempSync(join(tmpdir(), 'consensus-api-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

function publicEntries() {
  return listProjects().flatMap(({ folder, manifest }) =>
    Object.entries(manifest.exports ?? {})
      .filter(([subpath, { types }]) => types !== undefined && subpath !== './internal')
      .map(([subpath, { types }]) => ({
        name: basename(folder) + subpath.slice(1).replace('/', '.'),
        folder,
        types: join(folder, types),
      })),
  );
}

function configOf({ name, folder, types }) {
  const unreported = { default: { logLevel: 'none', addToApiReportFile: false } };
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2023',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
  };
  return ExtractorConfig.prepare({
    packageJsonFullPath: join(folder, 'package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: types,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [types] } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: scratch,
        reportTempFolder: scratch,
        // A type that an export mentions is as much a promise as the export.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: unreported, tsdocMessageReporting: unreported },
    },
  });
}

/** File name to text. One compiler serves all entries, which is many times faster than one each. */
function extractReports() {
  const entries = publicEntries();
  const additionalEntryPoints = entries.map(({ types }) => types);
  const compilerState = CompilerState.create(configOf(entries[0]), { additionalEntryPoints });
  return new Map(
    entries.map((entry) => {
      const messageCallback = (message) => (message.handled = message.logLevel !== 'error');
      const { succeeded } = Extractor.invoke(configOf(entry), {
        compilerState,
        localBuild: true,
        messageCallback,
      });
      if (!succeeded) fail(`Cannot read the declarations of ${entry.name}.`);
      const file = `${entry.name}.api.md`;
      return [file, withoutRemarks(readFileSync(join(scratch, file), 'utf8'))];
    }),
  );
}

/** Adding a doc comment changes no promise, so the report does not say which items have one. */
function withoutRemarks(report) {
  return report.replace(/^ *\/\/ (@public|\(undocumented\)|\(No @packageDocumentation).*\n/gm, '');
}

const reports = extractReports();
if (process.argv.includes('--update')) {
  rmSync(REPORTS, { recursive: true, force: true });
  mkdirSync(REPORTS);
  for (const [file, text] of reports) writeFileSync(join(REPORTS, file), text);
  say(`Wrote ${reports.size} reports to api/.`);
} else {
  const saved = (file) =>
    existsSync(join(REPORTS, file)) ? readFileSync(join(REPORTS, file), 'utf8') : null;
  const files = new Set([...reports.keys(), ...readdirSync(REPORTS)]);
  const changed = [...files].filter((file) => reports.get(file) !== saved(file));
  if (changed.length > 0) {
    fail(
      `The public API differs from api/: ${changed.join(', ')}.\n` +
        'Run "npm run api:update", review "git diff api" as docs/releasing.md says, and commit it.',
    );
  }
  say(`The public API matches its ${reports.size} reports.`);
}
