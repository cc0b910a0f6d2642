import { expect, test } from 'vitest'
import { annotate } from '../../src/profile/annotate.ts'
import { instructionsOf, parsePrintedCode } from '../../src/profile/machine-code.ts'
import { times } from '../random.ts'

const read = (arch, lines) => {
  const [code] = parsePrintedCode(
    `kind = TURBOFAN\n\nInstructions (size = 64)\n${lines.join('\n')}\n\nSource positions:\n`,
  )
  return instructionsOf(code, arch, (address) => (address === 0x1800000 ? 'StringAdd' : undefined)).map(
    ({ text, target }) => (target === undefined ? text : `${text} -> ${target}`),
  )
}

test('reads x64', () => {
  expect(
    read('x64', [
      '0x7f0000001000     0  4569c00d661900       imull r8,r8,0x19660d',
      '0x7f0000001007     7  49ba0000800100000000 REX.W movq r10,0x1800000',
      '0x7f0000001011    11  4c8b15f1ffffff       REX.W movq r10,[rip+0xfffffff1]',
      '0x7f0000001018    18  493b65a0             REX.W cmpq rsp,[r13-0x60] (external value (StackGuard::address_of_jslimit()))',
      '0x7f000000101c    1c  77e2                 ja 0x7f0000001000  <+0x0>',
      '0x7f000000101e    1e  41ff55d0             call [r13-0x30]    ;; debug: deopt position',
    ]),
  ).toEqual([
    'imull r8,r8,0x19660d',
    'movq scratch,StringAdd',
    'movq scratch,StringAdd',
    'cmpq rsp,[root: StackGuard::address_of_jslimit()]',
    'ja -> 0',
    'call [root-0x30]  ; deoptimise',
  ])
})

test('reads arm64', () => {
  expect(
    read('arm64', [
      '0xffff00001000     0  1b050884       madd w4, w4, w5, w2',
      '0xffff00001004     4  f85a0350       ldur x16, [x26, #-96]',
      '0xffff00001008     8  54ffffc8       b.hi #-0x8 (addr 0xffff00001000)',
      '0xffff0000100c     c  3607ffc2       tbz w2, #0, #-0x8 (addr 0xffff00001004)',
      '0xffff00001010    10  97000000       bl #-0x4000000 (addr 0x1800000)',
    ]),
  ).toEqual(['madd w4, w4, w5, w2', 'ldur scratch0, [root, #-96]', 'b.hi -> 0', 'tbz w2, #0, -> 4', 'bl StringAdd'])
})

test('text that is not a listing gives no code', () => {
  expect(parsePrintedCode('Instructions (size = 4)\nsomething new\n')).toEqual([])
})

test('a listing has shares, labels and source lines, with cold stretches folded', () => {
  const instructions = times(40, (offset) =>
    offset === 21 ? { offset, text: 'jmp', target: 20 } : { offset, text: 'nop' },
  )
  const lines = annotate(instructions, { own: [20, 20, 20, 19], waiting: [], ticks: 4 }, () => ({
    type: 'source',
    text: 'line',
  }))
  expect(lines.filter(({ text }) => text !== 'nop').concat(lines.filter(({ offset }) => offset === 20))).toEqual([
    { type: 'fold', instructions: 14 },
    { type: 'source', text: 'line' },
    { type: 'label', label: 'L1' },
    { type: 'instruction', offset: 21, text: 'jmp L1', share: 0.25 },
    { type: 'fold', instructions: 12 },
    { type: 'instruction', offset: 20, text: 'nop', share: 0.75 },
  ])
})
