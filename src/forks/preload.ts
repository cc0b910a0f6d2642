import { pathToFileURL } from 'node:url'
import { OWN_CODE } from '../common/errors/error-info.ts'
import type { Target } from './protocol.ts'

/** For `NODE_OPTIONS`: preloads `recording/<name>.js` into a process, and every Node thread and process it starts. */
export const preloadFlag = (name: string, query: Record<string, string>): string =>
  `--import=${pathToFileURL(`${OWN_CODE}forks/recording/${name}.js`)}?${new URLSearchParams(query)}`

export function withPreload(target: Target, name: string, query: Record<string, string>): Target {
  const { env } = target.program
  const NODE_OPTIONS = `${env.NODE_OPTIONS ?? ''} ${preloadFlag(name, query)}`.trim()
  return { ...target, program: { ...target.program, env: { ...env, NODE_OPTIONS } } }
}
