// One text, as editors and shells save it.
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const crlf = (text: string) => text.replaceAll('\n', '\r\n');

const WAYS: Record<string, (text: string) => string | Buffer> = {
  'with a BOM': (text) => `\ufeff${text}`,
  'with CRLF': crlf,
  'with CR': (text) => text.replaceAll('\n', '\r'),
  'in UTF-16 with CRLF': (text) => utf16(`\ufeff${crlf(text)}`),
  'in big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
  'in UTF-16 with no BOM': utf16,
  'with blank lines': (text) => `\n${text.replaceAll('\n', '\n\n')}\n`,
  'with indented lines': (text) => text.replace(/^(?!---)/gm, '  '),
  'with trailing spaces': (text) => text.replaceAll('\n', ' \t\n'),
  'with no last newline': (text) => text.trimEnd(),
};

/** `text` must end in a newline. */
export function savedForms(text: string): [way: string, bytes: Buffer][] {
  return Object.entries(WAYS).map(([way, save]) => [way, Buffer.from(save(text))]);
}
