import { defineConfig } from 'vitest/config'

/** Saves each start of Vitest a sixth of its time, on Node 22 and later. */
const NODE_COMPILE_CACHE = `${import.meta.dirname}/node_modules/.cache/bytecode`

const project = (name: string, folder: string, env = {}) => ({
  extends: true as const,
  test: { name, include: [`test/${folder}/*.test.ts`], env: { HOST_MAJOR: '', ...env } },
})

export default defineConfig({
  test: {
    testTimeout: 120_000,
    maxWorkers: '100%',
    projects: [
      project('unit', 'unit'),
      // The end-to-end tests that hold for both versions of Vitest run on one in each of these three.
      project('e2e', 'e2e', { HOST_MAJOR: '5', NODE_COMPILE_CACHE }),
      project('vitest4', 'e2e', { HOST_MAJOR: '4' }),
      project('node26', 'e2e', { HOST_MAJOR: '5', HOST_NODE: '26', NODE_COMPILE_CACHE }),
      project('long', 'long'),
      project('sides', 'sides'),
      project('count', 'count'),
      project('managers', 'managers'),
      project('browser', 'browser'),
    ],
  },
})
