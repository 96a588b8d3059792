/** The complete lines of a stream. A last line that was cut short is dropped. */
export async function* lines(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let partial = '';
  for await (const chunk of chunks) {
    const complete = (partial + decoder.decode(chunk, { stream: true })).split('\n');
    partial = complete.pop() ?? '';
    yield* complete;
  }
}
