// Reads what `--print-opt-code` prints, for x64 and arm64.

export interface Instruction {
  offset: number
  text: string
  /** The offset that it jumps to, where that is within the same code. */
  target?: number
}

export interface PrintedCode {
  start: number
  lines: [offset: number, printed: string][]
}

const INSTRUCTION = /^(?:0x)?([\da-f]{6,})\s+([\da-f]+)\s+[\da-f]{2,}\s+(\S.*)$/i

/** Registers that V8 reserves. */
const REGISTERS: Record<string, Record<string, string>> = {
  x64: { r13: 'root', r10: 'scratch' },
  arm64: { x26: 'root', x16: 'scratch0', x17: 'scratch1' },
}

/** x64: `jnz 0x7f01  <+0x4d8>`. arm64: `b.ne #+0x2c (addr 0xffff01)`. */
const JUMP_X64 = /^(j\w+ )(?:0x)?([\da-f]+)\s+<\+0x[\da-f]+>/i
const JUMP_ARM64 = /^((?:b|b\.\w+|[ct]bn?z) .*?)#[+-]0x[\da-f]+ \(addr (?:0x)?([\da-f]+)\)/i
const ADDRESS = /#[+-]0x[\da-f]+ \(addr (0x[\da-f]+)\)|\b0x[\da-f]{6,}\b/gi

/** V8 annotates a root-relative operand with its name, but truncates long lines. */
const ROOT_SLOT = /\[r13[+-]0x\w+\] \((?:root|external value|external reference|builtin) \((?:(.*)\)\)|([\w:]+).*)/
/** On x64, a repeated constant is loaded from the earlier instruction that embeds it, at byte offset 2. */
const SHARED_CONSTANT = /\[rip\+0x(ff[\da-f]{6})\]/

const fromHex = (digits = '') => Number.parseInt(digits, 16)

function readable(printed: string, arch: string, nameAt: (address: number) => string | undefined): string {
  const [operation = '', ...comments] = printed.split(/\s*;; /)
  const object = /^object: \S+ (<.*)/.exec(comments[0] ?? '')?.[1]?.replace(/ \(sfi = \w+\)/, '')
  const deoptimises = comments.some((comment) => comment.startsWith('debug: deopt'))
  const text = operation
    .replace(/^REX\.W /, '')
    .replace(/(?:0x)?[\da-f]{6,}\s+\((\w+)\)/i, '$1')
    .replace(ADDRESS, (match, relative) => object ?? nameAt(Number(relative ?? match)) ?? match)
    .replace(ROOT_SLOT, (_, whole, cutOff) => `[root: ${whole ?? cutOff}]${whole ? '' : ',…'}`)
    .replace(/\b[rx]\d+\b/g, (register) => REGISTERS[arch]?.[register] ?? register)
    .replace(/\s+/g, ' ')
  return deoptimises ? `${text}  ; deoptimise` : text
}

/** Every code object in the text, in the order printed. Unrecognised lines are skipped. */
export function parsePrintedCode(text: string): PrintedCode[] {
  const sections = text.split(/^Instructions \(size = \d+\)\r?$/m).slice(1)
  return sections.flatMap((section) => {
    const [paragraph = ''] = section.split(/\r?\n\r?\n/)
    const rows = paragraph.split(/\r?\n/).map((line) => INSTRUCTION.exec(line))
    const [first, ...rest] = rows.filter((row) => row !== null)
    if (!first) return []
    const lines = [first, ...rest].map(([, , offset, printed = '']): [number, string] => [fromHex(offset), printed])
    return { start: fromHex(first[1]) - fromHex(first[2]), lines }
  })
}

/** `nameAt` names the builtin that starts at an address. */
export function instructionsOf(
  code: PrintedCode,
  arch: string,
  nameAt: (address: number) => string | undefined,
): Instruction[] {
  const last = code.lines.at(-1)?.[0] ?? 0
  const printedAt = new Map(code.lines)
  return code.lines.map(([offset, line], index) => {
    const printed = line.replace(SHARED_CONSTANT, (operand, distance) => {
      const holder = printedAt.get((code.lines[index + 1]?.[0] ?? 0) + (fromHex(distance) | 0) - 2)
      return /movq \w+,(0x.*)/.exec(holder ?? '')?.[1] ?? operand
    })
    const [, operation, address] = JUMP_X64.exec(printed) ?? JUMP_ARM64.exec(printed) ?? []
    const target = fromHex(address) - code.start
    return operation && target >= 0 && target <= last
      ? { offset, text: readable(operation, arch, nameAt).trimEnd(), target }
      : { offset, text: readable(printed, arch, nameAt) }
  })
}
