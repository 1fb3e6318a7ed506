// Asks the compiler for the public names, and for the types that their declarations mention.
import { relative } from "node:path";
import * as ast from "typescript/ast";
import {
  type Checker,
  SymbolFlags,
  type Type,
  TypeFormatFlags,
  type Symbol as TypeSymbol,
} from "typescript/async";
import { docOf, type Form, genericNameOf, signatureOf, typeOf, within } from "./declarations.js";

/** An export, or a member of one. */
export interface Item {
  readonly name: string;
  readonly kind: "function" | "value" | "class" | "type";
  readonly forms: readonly Form[];
  readonly members: readonly Item[];
  /** The exported types whose members it has too. */
  readonly bases: readonly string[];
  /** The members that come from a schema, whose descriptions are in the page of options. */
  readonly options: readonly string[];
}

const BARE = { members: [], bases: [], options: [] };

export class Survey {
  /** The public names that lack a doc comment, each with its place. */
  readonly undocumented = new Set<string>();
  readonly #checker: Checker;
  readonly #exported: ReadonlySet<TypeSymbol>;
  /** Types that are not exported, but that a reader will meet. It grows while the survey goes on. */
  readonly mentioned = new Set<TypeSymbol>();

  constructor(checker: Checker, exported: ReadonlySet<TypeSymbol>) {
    this.#checker = checker;
    this.#exported = exported;
  }

  async describe(symbol: TypeSymbol, { constructible = false } = {}): Promise<Item> {
    const { name } = symbol;
    const nodes = await declarationsOf(symbol);
    const [node] = nodes;
    if (!node) throw new Error(`${name} has no declaration in src.`);
    if (ast.isFunctionDeclaration(node)) return this.#callable(name, nodes);
    if (ast.isVariableDeclaration(node)) {
      const form = await this.#form(name, node, `${name}${node.type ? `: ${typeOf(node.type)}` : ""}`);
      return { ...BARE, name, kind: "value", forms: [form] };
    }
    const type = await this.#checker.getDeclaredTypeOfSymbol(symbol);
    const forms = [{ code: genericNameOf(name, node), doc: this.#requireDoc(name, node) }];
    const isObject = (type.isObjectType() && !type.isTupleType()) || type.isIntersectionType();
    const { members, ...rest } = isObject ? await this.#membersOf(symbol, type) : BARE;
    if (ast.isTypeAliasDeclaration(node) && members.length === 0 && rest.options.length === 0)
      return { ...BARE, name, kind: "type", forms: [await this.#alias(name, node, type)] };
    if (!ast.isClassDeclaration(node)) return { name, kind: "type", forms, members, ...rest };
    const statics = constructible ? await this.#staticsOf(symbol, node) : [];
    return { name, kind: "class", forms, members: [...statics, ...members], ...rest };
  }

  /** An alias is shown as it is written, but each object in it is listed apart, with its comments. */
  async #alias(name: string, node: ast.TypeAliasDeclaration, type: Type): Promise<Form> {
    // How a conditional type works is of no use to a caller.
    if (ast.isConditionalTypeNode(node.type)) return this.#form(name, node, "");
    if (isComputed(node)) return { code: await this.#spellOut(type), doc: docOf(node) };
    const objects = within(node, ast.isTypeLiteralNode);
    const variants = objects.map((object) => {
      const members = object.members.filter(ast.isPropertySignatureDeclaration);
      // The comment on the `type` of a union's variant speaks for the whole variant.
      const tag = members.find((member) => member.name.getText() === "type");
      for (const member of tag ? [tag] : members)
        this.#requireDoc(`${name}.${member.name.getText()}`, member);
      const docs = members.filter(docOf).map((member) => {
        return member === tag ? docOf(member) : `\`${member.name.getText()}\`: ${docOf(member)}`;
      });
      return { code: typeOf(object), doc: docs.join("<br>\n") };
    });
    const outline = variants.reduce((text, { code }) => text.replace(code, "{…}"), typeOf(node.type));
    return { ...(await this.#form(name, node, /\w/.test(outline) ? outline : "")), variants };
  }

  #spellOut(type: Type): Promise<string> {
    return this.#checker.typeToString(
      type,
      undefined,
      TypeFormatFlags.InTypeAlias | TypeFormatFlags.NoTruncation,
    );
  }

  async #staticsOf(symbol: TypeSymbol, node: ast.ClassDeclaration): Promise<readonly Item[]> {
    const { members } = await this.#membersOf(symbol, await this.#checker.getTypeOfSymbol(symbol));
    const constructors = node.members.filter(ast.isConstructorDeclaration).filter(isPublic);
    return constructors.length > 0
      ? [await this.#callable(`new ${symbol.name}`, constructors), ...members]
      : members;
  }

  async #membersOf(owner: TypeSymbol, type: Type): Promise<Pick<Item, "members" | "bases" | "options">> {
    const members: Item[] = [];
    const options: string[] = [];
    const bases = new Set<string>();
    for (const property of await this.#checker.getPropertiesOfType(type)) {
      if (property.declarations.length === 0 && property.name !== "prototype") options.push(property.name);
      const nodes = (await declarationsOf(property)).filter(isPublic);
      const [node] = nodes;
      if (!node) continue;
      const holder = await this.#checker.getSymbolOfNode(node.parent);
      if (holder && holder !== owner && this.#exported.has(holder)) bases.add(holder.name);
      else members.push(await this.#member(owner.name, property, nodes));
    }
    return { members, options, bases: [...bases] };
  }

  async #member(owner: string, property: TypeSymbol, nodes: readonly ast.Node[]): Promise<Item> {
    const node = nodes[0] as ast.PropertyDeclaration;
    const name = node.name.getText();
    if (nodes.some((node) => ast.isMethodDeclaration(node) || ast.isMethodSignatureDeclaration(node)))
      return this.#callable(name, nodes, owner);
    const optional = (property.flags & SymbolFlags.Optional) !== 0;
    const written = node.type && !isComputed(node) ? node.type : undefined;
    const type = written
      ? typeOf(written)
      : await this.#spellOut(await this.#checker.getTypeOfSymbol(property));
    // After a question mark, `| undefined` says nothing new.
    const code = optional ? `${name}?: ${type.replace(/ \| undefined$/, "")}` : `${name}: ${type}`;
    const label = `${owner}.${name}`;
    const form = written ? await this.#form(label, node, code) : { code, doc: this.#requireDoc(label, node) };
    return { ...BARE, name, kind: "value", forms: [form] };
  }

  async #callable(name: string, nodes: readonly ast.Node[], owner?: string): Promise<Item> {
    const signatures = nodes.filter(ast.isSignatureDeclaration);
    // The last of several overloads is the implementation, which no caller sees.
    const seen = signatures.filter(
      (node) => signatures.length === 1 || !(node as ast.MethodDeclaration).body,
    );
    const forms: Form[] = [];
    // The compiler needs the most general overload last, and a reader needs it first.
    for (const node of seen.toReversed()) {
      const prefix = hasModifier(node, ast.SyntaxKind.StaticKeyword) ? `${owner}.` : "";
      forms.push(await this.#form(owner ? `${owner}.${name}` : name, node, signatureOf(prefix + name, node)));
    }
    return { ...BARE, name, kind: "function", forms };
  }

  async #form(name: string, node: ast.Node, code: string): Promise<Form> {
    for (const reference of within(node, ast.isTypeReferenceNode)) {
      const found = await this.#checker.getSymbolAtLocation(reference.typeName);
      const symbol = found && (await originalOf(this.#checker, found));
      if (!symbol || this.#exported.has(symbol) || symbol.flags & SymbolFlags.TypeParameter) continue;
      if ((await declarationsOf(symbol)).length > 0) this.mentioned.add(symbol);
    }
    return { code, doc: this.#requireDoc(name, node) };
  }

  #requireDoc(name: string, node: ast.Node): string {
    const doc = docOf(node);
    if (doc === "") {
      const file = node.getSourceFile();
      const { line } = file.getLineAndCharacterOfPosition(node.getStart());
      this.undocumented.add(`${relative(process.cwd(), file.fileName)}:${line + 1} ${name}`);
    }
    return doc;
  }
}

export function originalOf(checker: Checker, symbol: TypeSymbol): Promise<TypeSymbol> | TypeSymbol {
  return symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** Only ours: what a type inherits from the standard library is documented there. */
async function declarationsOf(symbol: TypeSymbol): Promise<ast.Node[]> {
  const handles = symbol.declarations.filter(
    ({ path }) => !path.endsWith(".d.ts") && !path.endsWith(".d.mts"),
  );
  return (await Promise.all(handles.map((handle) => handle.resolve()))).filter((node) => node !== undefined);
}

/** Whether a type is worked out from a value or from another type's member, which would tell a reader nothing. */
function isComputed(node: ast.Node): boolean {
  const lookUps = within(node, ast.isIndexedAccessTypeNode).filter(({ parent }) => parent === node);
  return lookUps.length > 0 || within(node, ast.isTypeQueryNode).length > 0;
}

function isPublic(node: ast.Node): boolean {
  const { name } = node as { name?: ast.Node };
  if (docOf(node).startsWith("@internal")) return false;
  return !hasModifier(node, ast.SyntaxKind.PrivateKeyword) && !(name && ast.isPrivateIdentifier(name));
}

function hasModifier(node: ast.Node, kind: ast.SyntaxKind): boolean {
  return node.getModifiers()?.some((modifier) => modifier.kind === kind) ?? false;
}
