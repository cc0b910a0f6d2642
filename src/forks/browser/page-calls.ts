// Calls from Node into a page. This file is loaded on both ends.
import { type Call, replyTo, returnedBy } from '../rpc.ts'

type Answering = { __benchmarkRunner__(method: string, args: unknown[]): Promise<string> }

// Captured before a benchmark file can replace them.
const { parse, stringify } = JSON

/** Results are sent as JSON, since Playwright rejects deeply nested values. JSON lacks Infinity and NaN. */
const encodeNumber = (_: string, value: unknown) =>
  typeof value === 'number' && !Number.isFinite(value) ? { $number: String(value) } : value

const decodeNumber = (_: string, value: { $number?: string } | null) => (value?.$number ? Number(value.$number) : value)

/** In the page: lets Node call the methods of `local`. */
export function answerCalls(local: object): void {
  const answering: Answering = {
    __benchmarkRunner__: async (method, args) => stringify(await replyTo(local, method, args), encodeNumber),
  }
  Object.assign(globalThis, answering)
}

/** Playwright sends this function's text to the page. */
const inPage = ([method, args]: [string, unknown[]]) =>
  (globalThis as unknown as Answering).__benchmarkRunner__(method, args)

export const callsInto =
  (frame: { evaluate(script: typeof inPage, call: Parameters<typeof inPage>[0]): Promise<string> }): Call =>
  async (method, args) =>
    returnedBy(parse(await frame.evaluate(inPage, [method, args]), decodeNumber))
