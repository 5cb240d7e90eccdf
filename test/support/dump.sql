CREATE TABLE shelf (room text, number bigint, PRIMARY KEY (room, number));
CREATE TABLE book (
  id int PRIMARY KEY,
  sequel_of int REFERENCES book,
  room text,
  shelf bigint,
  FOREIGN KEY (room, shelf) REFERENCES shelf
);
INSERT INTO shelf VALUES ('hall', 1), ('hall', 2), ('attic', 1);
INSERT INTO book VALUES (1, NULL, 'hall', 1), (2, 1, 'hall', 1), (3, 1, 'attic', 1), (4, 3, 'hall', NULL);
