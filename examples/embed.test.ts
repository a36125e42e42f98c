import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import ts from 'typescript';
import { expect, test } from 'vitest';

test('the embedding example commits through each node, warns of nothing and exits by itself', async () => {
  const source = readFileSync(new URL('embed.ts', import.meta.url), 'utf8');
  const { outputText } = ts.transpileModule(source, {
    compilerOptions: { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2023 },
  });
  const output = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', outputText], {
    cwd: import.meta.dirname,
    timeout: 50_000,
  });
  expect(output).toEqual({
    stdout: [0, 1, 2, 3].map((node) => `node ${node} counts ${node + 1}\n`).join(''),
    stderr: '',
  });
});
