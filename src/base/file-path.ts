/** The path that a path or a file URL names, and undefined for anything else. */
export function filePathOf(file: unknown): string | undefined {
  // As text too, which is what `import.meta.resolve` gives.
  const url = typeof file === "string" && file.startsWith("file://") ? URL.parse(file) : file;
  if (url instanceof URL && url.protocol === "file:" && url.host === "") return Bun.fileURLToPath(url);
  return typeof file === "string" && file !== "" && !file.includes("\0") ? file : undefined;
}
