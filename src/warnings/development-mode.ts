import type { Check } from './check.ts'

export const developmentMode: Check = ([first]) => {
  if (!first?.developmentBuilds.length) return
  return {
    code: 'development-mode',
    message:
      `This times the development build of ${first.developmentBuilds.join(', ')}, which can be many times slower. ` +
      'Run `vitest bench` with `production: true`, or the command with --production.',
  }
}
