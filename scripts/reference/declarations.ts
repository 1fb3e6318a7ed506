// What a declaration says: its doc comment, and its type as it is written in the source.
import * as ast from "typescript/ast";

/** One way to use a name. An overloaded function has several. */
export interface Form {
  readonly code: string;
  /** Markdown, which is empty if there is no doc comment. */
  readonly doc: string;
  /** The objects of which a union consists. */
  readonly variants?: readonly Form[];
}

export function docOf(node: ast.Node): string {
  const host = ast.isVariableDeclaration(node) ? node.parent.parent : node;
  const comment = host.jsDoc?.at(-1);
  if (!comment) return "";
  const source = node.getSourceFile().text.slice(comment.pos, comment.end);
  const [prose = "", ...examples] = source
    .slice(source.indexOf("/**") + 3, source.lastIndexOf("*/"))
    .replace(/^ *\* ?/gm, "")
    .split(/^@example$/m)
    .map((part) => part.trim());
  const bare = examples.find((example) => !example.includes("```ts\n"));
  // Unfenced, it would escape the test that compiles the docs' code.
  if (bare !== undefined) throw new Error(`This @example needs a \`\`\`ts fence:\n${bare}`);
  return prose && [prose, ...examples].join("\n\n");
}

/** A type on one line, without comments, the namespaces of the source's imports, or what `?` implies. */
export function typeOf(node: ast.Node): string {
  return node
    .getText()
    .replace(/\/\*[\s\S]*?\*\/|\/\/ .*/g, "")
    .replace(/\b[a-z]\w*\.(?=[A-Z])/g, "")
    .replace(/\s+/g, " ")
    .replace(/^\| |(?<=[(<]) |,? (?=[)>])|;(?= })|(?<=[{;] )readonly /g, "")
    .replace(/(\?: [^;]*) \| undefined(?=;| })/g, "$1");
}

/** A name with its type parameters, or nothing if it has none. */
export function genericNameOf(name: string, node: ast.Node): string {
  const generics = genericsOf(node);
  return generics && name + generics;
}

function genericsOf(node: ast.Node): string {
  const { typeParameters } = node as ast.SignatureDeclaration;
  return typeParameters ? `<${typeParameters.map(({ name }) => name.text).join(", ")}>` : "";
}

export function signatureOf(name: string, node: ast.SignatureDeclaration): string {
  const result = node.type ? `: ${typeOf(node.type)}` : "";
  return `${name}${genericsOf(node)}(${node.parameters.map(parameterOf).join(", ")})${result}`;
}

function parameterOf(node: ast.ParameterDeclaration): string {
  const name = ast.isIdentifier(node.name) ? node.name.text : "options";
  if (!node.type) return node.getText();
  const optional = node.questionToken || node.initializer ? "?" : "";
  return `${node.dotDotDotToken ? "..." : ""}${name}${optional}: ${typeOf(node.type)}`;
}

/** The nodes inside one that pass a test, leaving out bodies and initial values, which are not its type. */
export function within<Found extends ast.Node>(
  node: ast.Node,
  test: (node: ast.Node) => node is Found,
): Found[] {
  const { body, initializer } = node as { body?: ast.Node; initializer?: ast.Node };
  const children = [...node.childrenIter()].filter((child) => child !== body && child !== initializer);
  return children.flatMap((child) => [...(test(child) ? [child] : []), ...within(child, test)]);
}
