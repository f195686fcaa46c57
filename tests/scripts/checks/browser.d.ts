// What the scripts in assets/ find in the browser, beyond TypeScript's own declarations.

declare const Plotly: Record<
  "newPlot" | "react" | "relayout" | "toImage",
  (...inputs: any[]) => Promise<any>
>;

/** What assets/study/plots.mjs tells of a plot. */
interface DocumentEventMap {
  point: CustomEvent;
  plotted: CustomEvent;
}

interface Window {
  dash_clientside: any;
  dash_component_api: { getLayout(id: string | object): any };
}

/** What Plotly adds to the element that it draws in. */
interface Plot {
  data: any[];
  layout: any;
  _fullLayout: any;
  on(event: string, listener: (event: any) => void): void;
}

/**
 * An element that is looked up, or that an event names. Only the layouts in components/ know its
 * kind, so it has the members of each kind that the scripts use, and no others.
 */
type PageElement = HTMLElement &
  Pick<HTMLInputElement, "checked" | "disabled" | "labels" | "name" | "select" | "value"> &
  Pick<HTMLAnchorElement, "href"> &
  Pick<HTMLDetailsElement, "open"> &
  Pick<HTMLScriptElement, "src" | "text"> &
  Pick<HTMLTemplateElement, "content"> &
  Plot;

interface ParentNode {
  querySelector(selectors: string): PageElement | null;
  querySelectorAll(selectors: string): NodeListOf<PageElement>;
}

interface Document {
  readonly activeElement: PageElement | null;
  getElementById(id: string): PageElement | null;
  addEventListener<Type extends keyof DocumentEventMap>(
    type: Type,
    listener: (event: DocumentEventMap[Type] & { target: PageElement }) => void,
    options?: boolean | AddEventListenerOptions,
  ): void;
}

interface Element {
  closest(selectors: string): PageElement | null;
}

// In every browser since 2022, but not in the declarations of TypeScript 4.8.
interface Array<T> {
  findLast(test: (value: T, index: number) => unknown): T | undefined;
}
