export interface Student {
  id: number;
  name: string;
  email: string;
  age: number;
}

export type Application = Omit<Student, "id"> & { password: string };

/** Without a password, the old one stays. */
export type Changes = Omit<Student, "id"> & { password?: string };

export type Edit = Changes & { id: number };

export const sortKeys = ["id", "name", "email", "age", "-id", "-name", "-email", "-age"] as const;

export interface Search {
  name?: string;
  email?: string;
  minAge?: number;
  maxAge?: number;
  sort?: typeof sortKeys[number];
  page?: number;
  size?: number;
}

export interface Page {
  items: Student[];
  total: number;
  page: number;
  size: number;
}
