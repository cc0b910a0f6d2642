import { inMostForks } from './check.ts'

export const mocked = inMostForks(({ usesMocks }) => {
  if (!usesMocks) return
  return {
    code: 'module-runner',
    message: 'The body calls a mock or a spy, and each call of one adds time. Give it a plain function instead.',
  }
})
