import type { Phrase } from "./programs/signup.ts";

/** For each field, its label and what is said when it is wrong. */
type Phrasebook = { readonly tag: string } & Readonly<Record<Phrase, readonly [string, string]>>;

export const PHRASES: Readonly<Record<"English" | "Deutsch" | "Español", Phrasebook>> = {
  English: {
    tag: "en",
    name: ["Name", "Enter your name"],
    email: ["Email", "Enter an address like ada@example.com"],
    handle: ["Handle", "Use 3 to 12 letters from a to z"],
    age: ["Age", "Enter a whole number from 18 to 120"],
  },
  Deutsch: {
    tag: "de",
    name: ["Name", "Gib deinen Namen ein"],
    email: ["E-Mail", "Gib eine Adresse wie ada@example.com ein"],
    handle: ["Benutzername", "Verwende 3 bis 12 Buchstaben von a bis z"],
    age: ["Alter", "Gib eine ganze Zahl von 18 bis 120 ein"],
  },
  Español: {
    tag: "es",
    name: ["Nombre", "Escribe tu nombre"],
    email: ["Correo", "Escribe una dirección como ada@example.com"],
    handle: ["Usuario", "Usa de 3 a 12 letras de la a a la z"],
    age: ["Edad", "Escribe un número entero de 18 a 120"],
  },
};
