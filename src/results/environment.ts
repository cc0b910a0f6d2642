import { type Environment, METHOD } from './model.ts'

let described: Environment | undefined

/** The machine and runtime that this code runs on. */
export function currentEnvironment(): Environment {
  described ??= describe()
  return described.browser ? described : { ...described, mode: process.env.NODE_ENV }
}

/** Deno and Bun also report a Node version, which they only emulate. */
function otherRuntime(): string | undefined {
  const { deno, bun } = process.versions
  return deno ? `Deno ${deno}` : bun && `Bun ${bun}`
}

function describe(): Environment {
  const os = globalThis.process?.getBuiltinModule?.('node:os')
  if (!os) {
    const { navigator } = globalThis as { navigator?: { userAgent: string } }
    return { node: '', cpu: '', browser: navigator?.userAgent ?? 'unknown', method: METHOD }
  }
  return {
    node: process.versions.node,
    runtime: otherRuntime(),
    cpu: os.cpus()[0]?.model.trim() ?? 'unknown',
    host: os.hostname(),
    platform: `${process.platform} ${process.arch}`,

    method: METHOD,
  }
}

export function runtimeName({ node, runtime, browser }: Environment): string {
  if (!browser) return runtime ?? `Node ${node}`
  const product = /(?:Firefox|Chrome|Version)\/[\d.]+/.exec(browser)?.[0]
  return product?.replace('Version', 'Safari').replace('/', ' ') ?? browser
}

export const describeEnvironment = (environment: Environment): string =>
  [runtimeName(environment), environment.cpu, environment.platform, environment.host].filter(Boolean).join(', ')

const FEATURES = /^(?:avx2?|bmi[12]|fma|f16c|sse4_[12]|ssse3|popcnt|abm|erms|asimd\w*|atomics|jscvt)$/

export function processorFeatures(): string {
  const fs = process.getBuiltinModule('node:fs')
  const text = fs.existsSync('/proc/cpuinfo') ? fs.readFileSync('/proc/cpuinfo', 'latin1') : ''
  const listed = /^(?:flags|Features)\s*: (.*)/m.exec(text)?.[1]?.split(' ') ?? []
  return listed
    .filter((feature) => FEATURES.test(feature))
    .sort()
    .join(' ')
}
