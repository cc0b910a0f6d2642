import { type Environment, METHOD } from './model.ts'

let described: Environment | undefined

/** The machine and runtime that this code runs on. */
export function currentEnvironment(): Environment {
  described ??= describe()
  return described.browser ? described : { ...described, mode: process.env.NODE_ENV }
}

function describe(): Environment {
  const os = globalThis.process?.getBuiltinModule?.('node:os')
  if (!os) {
    const { navigator } = globalThis as { navigator?: { userAgent: string } }
    return { node: '', cpu: '', browser: navigator?.userAgent ?? 'unknown', method: METHOD }
  }
  return {
    node: process.versions.node,
    cpu: os.cpus()[0]?.model.trim() ?? 'unknown',
    host: os.hostname(),
    platform: `${process.platform} ${process.arch}`,
    cores: os.availableParallelism(),
    method: METHOD,
  }
}

export function runtimeName({ node, browser }: Environment): string {
  if (!browser) return `Node ${node}`
  const product = /(?:Firefox|Chrome|Version)\/[\d.]+/.exec(browser)?.[0]
  return product?.replace('Version', 'Safari').replace('/', ' ') ?? browser
}

export const describeEnvironment = (environment: Environment): string =>
  [runtimeName(environment), environment.cpu, environment.platform, environment.host].filter(Boolean).join(', ')
