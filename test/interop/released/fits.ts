export type Fits<Value extends Target, Target> = Value;
export type None<Keys extends never> = Keys;

/** Assignability does not notice that an optional key has gone, so keys are compared too, one table deep. */
type Keys<Type> = Type extends object ? keyof Type : never;
type InnerKeys<Type> = Type extends object
  ? { [Key in keyof Type & string]-?: `${Key}.${Keys<Type[Key]> & string}` }[keyof Type & string]
  : never;
export type Lost<Today, Released> = Exclude<
  Keys<Released> | InnerKeys<Released>,
  Keys<Today> | InnerKeys<Today>
>;
