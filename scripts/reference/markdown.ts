export function code(text: string): string {
  return text.includes("`") ? `\`\` ${text} \`\`` : `\`${text}\``;
}

export function listOf(parts: readonly string[]): string {
  return new Intl.ListFormat("en-GB").format(parts);
}

export function codeList(names: readonly string[]): string {
  return listOf(names.map(code));
}
