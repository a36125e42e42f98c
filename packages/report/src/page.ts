/** Wraps a body in one self-contained document: styles, the plotting library and our own modules are all inline. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix } from 'node:path';
import { Markup, markup, scriptJson } from './markup.js';
import { BASE_STYLE } from './styles/base.js';

export interface Page {
  readonly title: string;
  readonly style: string;
  readonly body: Markup;
  /** The module to run, as a path under `dist`. */
  readonly entry: string;
  /** Whether it may talk to the server that it came from. No page may talk to any other. */
  readonly isLive?: boolean;
}

const DIST = new URL('../dist/', import.meta.url);

export function renderPage({ title, style, body, entry, isLive }: Page): string {
  const policy = `default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'${isLive ? "; connect-src 'self'" : ''}`;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${new Markup(BASE_STYLE + style)}</style>
</head>
<body>
${body}
${libraries().map((code) => markup`<script>${new Markup(code)}</script>\n`)}
<script type="importmap">${scriptJson({ imports: modulesFrom(entry) })}</script>
<script type="module">import 'page/${entry}';</script>
</body>
</html>
`.text;
}

/** D3 and Observable Plot, as the scripts that their packages ship for browsers. */
function libraries(): string[] {
  const plot = createRequire(import.meta.url).resolve('@observablehq/plot');
  const d3 = createRequire(plot).resolve('d3');
  return [join(dirname(d3), '../dist/d3.min.js'), join(dirname(plot), '../dist/plot.umd.min.js')].map(
    (path) =>
      readFileSync(path, 'utf8')
        .replace(/^\/\/# sourceMappingURL=.*$/m, '')
        .replace(/<(?=\/script|!--)/gi, '\\x3c'),
  );
}

/** A module and all that it imports, as an import map. This spares the build a bundler. */
function modulesFrom(path: string, found: Record<string, string> = {}): Record<string, string> {
  const name = `page/${path}`;
  if (name in found) return found;
  found[name] = '';
  const code = readFileSync(new URL(path, DIST), 'utf8').replace(
    /\bfrom ['"](\.[\w./-]+)['"]/g,
    (_, relative: string) => {
      const imported = posix.join(posix.dirname(path), relative);
      modulesFrom(imported, found);
      return `from 'page/${imported}'`;
    },
  );
  found[name] = `data:text/javascript;base64,${Buffer.from(code).toString('base64')}`;
  return found;
}
