import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    include:
      mode === 'install'
        ? ['tools/install.check.ts']
        : ['{packages,apps}/*/test/**/*.test.ts', '{tools,examples}/**/*.test.ts'],
    // Node runs built packages itself: the simulator is much slower behind Vite's module wrappers.
    server: { deps: { external: [/\/(packages|apps)\/[^/]+\/dist\//] } },
    // The default leaves one core idle, which on a small machine is half of it.
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
}));
