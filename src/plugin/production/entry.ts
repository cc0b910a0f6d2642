// Entry point of the second Vitest, which runs benchmarks in production mode for one with tests, such as an editor's.
import { createVitest, type TestProject, type Vitest } from 'vitest/node'
import { connect, type Port } from '../../forks/rpc.ts'
import { interceptReports } from '../internals/reports.ts'
import { skipGlobalSetup } from '../internals/runs.ts'
import { createPlugin } from '../plugin.ts'
import { plainError } from '../sides/protocol.ts'
import type { ProductionCalls } from './protocol.ts'

let vitest: Vitest | undefined

const calls: ProductionCalls = {
  async run({ options, project: name, path, filters, provided }) {
    if (!vitest) {
      const own = { watch: false, api: false, ui: false, reporters: [{}], coverage: { enabled: false } }
      const plugins = [createPlugin({ options: { ide: true } })]
      vitest = await createVitest('test', { ...options, ...own, cache: false }, { plugins })
      skipGlobalSetup(vitest)
      interceptReports(vitest, remote.report, async () => {})
    }
    const project = vitest.projects.find((one) => one.name === name) as TestProject
    project.config.env = { ...project.config.env, NODE_ENV: 'production', MODE: 'production' }
    for (const [key, value] of Object.entries(provided)) project.provide(key as never, value as never)
    const { unhandledErrors } = await vitest.runTestSpecifications([project.createSpecification(path, filters)])
    return unhandledErrors.map(plainError)
  },
  close: async () => vitest?.close(),
}

process.on('disconnect', () => process.exit())
const { remote } = connect<{ report(event: string, args: unknown[]): Promise<unknown> }>(process as Port, calls)
