-- 10 users with 5 posts each, 4 comments and 2 tags per post.
INSERT INTO "User" (name, email) SELECT 'User ' || n, 'user' || n || '@example.com' FROM generate_series(1, 10) n;
INSERT INTO "Post" (title, body, likes, "userId")
  SELECT 'Post ' || n, 'The text of post ' || n, n * 7 % 20, (n - 1) % 10 + 1 FROM generate_series(1, 50) n;
INSERT INTO "Comment" (text, "postId", "userId")
  SELECT 'Comment ' || n, (n - 1) / 4 + 1, n * 3 % 10 + 1 FROM generate_series(1, 200) n;
INSERT INTO "Tag" (label) VALUES ('prisma'), ('graphql'), ('postgres'), ('typescript');
INSERT INTO "_PostToTag" SELECT p, (p + n) % 4 + 1 FROM generate_series(1, 50) p, generate_series(0, 1) n;
