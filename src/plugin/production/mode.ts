// Vite reads the process's `NODE_ENV` as it resolves a config, so production mode applies to a whole Vitest instance.
import type { UserConfig } from 'vite'
import { UsageError } from '../../common/errors/usage-error.ts'
import { PACKAGE_NAME } from '../../common/text/packages.ts'
import type { BenchmarkRunnerOptions } from '../options.ts'
import type { BenchmarkProject } from '../setup/projects.ts'

/** Undefined until a config has chosen. */
let isProduction: boolean | undefined

/** For `vitest bench` and the CLI. The first config with the plugin decides; in it, the last `production` set wins. */
export function chooseMode({ plugins = [] }: UserConfig): void {
  if (isProduction !== undefined) return
  const instances = (plugins as unknown[]).flat(Number.POSITIVE_INFINITY).map(Object)
  const apis = instances.flatMap(({ name, api }) => (name === PACKAGE_NAME && api) || [])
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
