import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    testTimeout: 120_000,
    maxWorkers: '100%',
    projects: ['unit', 'e2e', 'browser'].map((name) => ({
      extends: true,
      test: { name, include: [`test/${name}/*.test.ts`] },
    })),
  },
})
