import { defineConfig } from 'vitest/config'

const project = (name: string, folder: string, major = '') => ({
  extends: true as const,
  test: { name, include: [`test/${folder}/*.test.ts`], env: { HOST_MAJOR: major } },
})

export default defineConfig({
  test: {
    testTimeout: 120_000,
    maxWorkers: '100%',
    projects: [
      project('unit', 'unit'),
      // The end-to-end tests that hold for both versions of Vitest run on one in each of these two.
      project('e2e', 'e2e', '5'),
      project('vitest4', 'e2e', '4'),
      project('sides', 'sides'),
      project('count', 'count'),
      project('managers', 'managers'),
      project('browser', 'browser'),
    ],
  },
})
