import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import type { AnyNode, ImportDeclaration, Program } from 'acorn'
import MagicString from 'magic-string'
import { normalize } from 'pathe'
import type { Plugin } from 'vite'
import { PACKAGE_NAME } from '../../common/text/packages.ts'
import { walkSyntax } from '../../forks/modules/syntax.ts'

export const workerFile = (name: string): string =>
  normalize(fileURLToPath(new URL(`../worker/${name}.js`, import.meta.url)))

const ENTRY = JSON.stringify(workerFile('entry'))

/**
 * Editors find tests statically, by looking for calls of imports named like Vitest's. The entry module also exports
 * our functions under such names, so renaming the import is enough: Vite's transform rewrites each use in scope.
 */
const EDITOR_NAMES = new Map([
  ['group', 'describe'],
  ['benchmark', 'test'],
  ['asyncBenchmark', 'testAsync'],
])

function renameMembers(edit: MagicString, program: Program, namespace: string): void {
  const members: AnyNode[] = []
  let otherUses = 0
  walkSyntax(program, (node, parent) => {
    if (node.type !== 'Identifier' || node.name !== namespace || parent?.type === 'ImportNamespaceSpecifier') return
    if (parent?.type !== 'MemberExpression') otherUses++
    else if (parent.object === node && !parent.computed) members.push(parent.property)
  })
  // Any other use may be a declaration that shadows the namespace.
  if (otherUses > 0) return
  for (const member of members) {
    const renamed = member.type === 'Identifier' && EDITOR_NAMES.get(member.name)
    if (renamed) edit.update(member.start, member.end, renamed)
  }
}

function redirectImport(edit: MagicString, program: Program, { source, specifiers }: ImportDeclaration): void {
  edit.update(source.start, source.end, ENTRY)
  for (const specifier of specifiers) {
    if (specifier.type === 'ImportNamespaceSpecifier') renameMembers(edit, program, specifier.local.name)
    if (specifier.type !== 'ImportSpecifier' || specifier.imported.type !== 'Identifier') continue
    const renamed = EDITOR_NAMES.get(specifier.imported.name)
    if (renamed) edit.update(specifier.start, specifier.end, `${renamed} as ${specifier.local.name}`)
  }
}

/** Lets a cold start's `import()` reach Node with its original arguments. Returns whether the file has any. */
function wrapDynamicImports(edit: MagicString, program: Program): boolean {
  let hasOne = false
  walkSyntax(program, (node, parent) => {
    // In `vi.mock(import(path))`, Vitest reads the path and imports nothing.
    if (node.type !== 'ImportExpression' || Object(parent).callee?.object?.name === 'vi') return
    const args = edit.original.slice(node.source.start, (node.options ?? node.source).end)
    edit.appendRight(node.start, `__import__(__isCold__() ? [${args}] : `).prependLeft(node.end, ')')
    hasOne = true
  })
  return hasOne
}

/** A doc comment with the tag, and the name of the function or constant that follows it, if one does. */
const TAG =
  /^[ \t]*\/\*\*(?:(?!\*\/)[\s\S])*?(?<=[\s*])@benchmark(?![\w/-])[\s\S]*?\*\/\s*(?:\/\/.*\s*)*(?:(?:export\s+)?(?:default\s+)?(?:async\s+)?(?:function\s+|const\s+)([\p{ID_Continue}$]+))?/gmu

function topLevelFunctions({ body }: Program): Map<string, { start: number; async: boolean }> {
  const found = new Map<string, { start: number; async: boolean }>()
  for (const statement of body) {
    const { start } = statement
    const declared = 'declaration' in statement ? statement.declaration : statement
    if (declared?.type === 'FunctionDeclaration' && declared.id)
      found.set(declared.id.name, { start, async: declared.async })
    if (declared?.type !== 'VariableDeclaration') continue
    for (const { id, init } of declared.declarations) {
      const isFunction = init?.type === 'ArrowFunctionExpression' || init?.type === 'FunctionExpression'
      if (id.type === 'Identifier' && isFunction) found.set(id.name, { start, async: init.async })
    }
  }
  return found
}

/** `source` is the file as written, since compiling TypeScript may have dropped its comments. */
export function rewrite(
  code: string,
  program: Program,
  source: string,
): { edit: MagicString; strayTagLines: number[] } {
  const edit = new MagicString(code)
  for (const statement of program.body) {
    if (statement.type === 'ImportDeclaration' && statement.source.value === PACKAGE_NAME)
      redirectImport(edit, program, statement)
  }
  const functions = topLevelFunctions(program)
  const strayTagLines: number[] = []
  for (const { 1: name, index } of source.matchAll(TAG)) {
    const tagged = functions.get(name ?? '')
    functions.delete(name ?? '')
    if (!tagged) strayTagLines.push(source.slice(0, index).split('\n').length)
    // Replacing the statement's first character, rather than inserting, maps the call to the function's line.
    else
      edit.update(
        tagged.start,
        tagged.start + 1,
        `;__tagged__(${JSON.stringify(name)}, () => ${name}, ${tagged.async});${code[tagged.start]}`,
      )
  }
  const forImports = wrapDynamicImports(edit, program) ? ', importOrPass as __import__, isColdCall as __isCold__' : ''
  const afterHashbang = code.startsWith('#!') ? code.indexOf('\n') + 1 : 0
  return {
    edit: edit.appendLeft(afterHashbang, `import { testTagged as __tagged__${forImports} } from ${ENTRY};`),
    strayTagLines,
  }
}

/** Connects a benchmark file to Vitest, declares its tagged functions, and makes its calls visible to editors. */
export const transformBenchmarks = (isBenchmark: (path: string) => boolean): Plugin['transform'] =>
  function (code, id) {
    const [path = id, query] = id.split('?')
    if (!isBenchmark(path) || /\b(?:raw|url)\b/.test(query ?? '') || code.includes('__tagged__')) return undefined
    const { edit, strayTagLines } = rewrite(code, this.parse(code) as unknown as Program, readFileSync(path, 'utf8'))
    for (const line of strayTagLines)
      this.warn(`${path}:${line}: @benchmark declares nothing here. Put it directly above a named top-level function.`)
    return { code: edit.toString(), map: edit.generateMap({ hires: 'boundary' }).toString() }
  }
