import type { AnyNode } from 'acorn'
import { join } from 'pathe'
import type { Plugin } from 'vite'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { packageOf } from '../../common/text/packages.ts'
import { walkSyntax } from '../../forks/modules/syntax.ts'
import { importsHarness } from '../../scripts/find.ts'
import { keepAlive } from '../../scripts/keep-alive.ts'

/** The adapter sets the global that the rewritten bodies call. */
const ADAPTER_IMPORT = `\nimport ${JSON.stringify(join(OWN_CODE, 'api/adapter.js'))}\n`

/** The ways in which a script tests whether it is the main module. */
const IS_MAIN = /^(?:import\.meta\.main|require\.main\s*===?\s*module)$/

/** Rewrites files for other harnesses: Vitest's own benchmark files, scripts, and a project's harness wrappers. */
export const transformForeignFiles = (
  isVitestBenchFile: (path: string) => boolean,
  isScript: (path: string) => boolean,
  isOurs: (path: string) => boolean,
): Plugin['transform'] =>
  function (code, id) {
    if (isOurs(id)) return undefined
    const isMain = isScript(id)
    const isPartOfScript = isMain || (!packageOf(id) && !id.startsWith(OWN_CODE) && importsHarness(code))
    if (!isPartOfScript && !isVitestBenchFile(id)) return undefined
    const program = this.parse(code) as unknown as AnyNode
    const edit = keepAlive(code, program, isPartOfScript)
    if (isMain)
      walkSyntax(program, ({ type, start, end }) => {
        const mayAsk = type === 'MemberExpression' || type === 'BinaryExpression'
        if (mayAsk && IS_MAIN.test(code.slice(start, end))) edit.update(start, end, 'true')
      })
    if (!isPartOfScript) edit.append(ADAPTER_IMPORT)
    return { code: edit.toString(), map: edit.generateMap({ hires: 'boundary' }).toString() }
  }
