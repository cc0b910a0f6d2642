/** Gives a function that runs tasks, at most `size` at a time. */
export function pool(size: number): <T>(task: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = []
  let free = size
  return async (task) => {
    if (free-- <= 0) await new Promise<void>((resolve) => waiting.push(resolve))
    return task().finally(() => {
      free++
      waiting.shift()?.()
    })
  }
}
