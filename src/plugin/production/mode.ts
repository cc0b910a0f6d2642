// Vite takes `NODE_ENV` from its process as it resolves a config, so production holds for a whole Vitest or not at all.
import type { UserConfig } from 'vite'
import { UsageError } from '../../errors/usage-error.ts'
import type { BenchmarkRunnerOptions } from '../options.ts'
import { type BenchmarkProject, PLUGIN_NAME } from '../setup/projects.ts'

/** Undefined until a config has chosen. */
let isProduction: boolean | undefined

/** For `vitest bench` and the command. The first config that has the plugin decides, by the last instance that says. */
export function chooseMode({ plugins = [] }: UserConfig): void {
  if (isProduction !== undefined) return
  const instances = (plugins as unknown[]).flat(Number.POSITIVE_INFINITY).map(Object)
  const apis = instances.flatMap(({ name, api }) => (name === PLUGIN_NAME && api) || [])
  const choices: (BenchmarkRunnerOptions | undefined)[] = [
    ...apis.map(({ options }) => options),
    ...apis.map(({ command }) => command?.overrides),
  ]
  isProduction = choices.findLast((options) => options?.production !== undefined)?.production ?? true
  if (isProduction) process.env.NODE_ENV = 'production'
}

export function checkMode(projects: BenchmarkProject[]): void {
  if (isProduction !== undefined && projects.some(({ options }) => (options.production ?? true) !== isProduction))
    throw new UsageError('The option `production` holds for the whole run. Set it in the root config, or by a flag.')
}
