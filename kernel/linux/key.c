// SPDX-License-Identifier: GPL-2.0-only OR ISC
#include <crypto/aead.h>
#include <linux/mm.h>
#include <linux/scatterlist.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "key.h"

atomic_t smod_key_count, smod_plaintext_count;

/* It is decrypted in place, so the tag needs room too. */
static size_t plaintext_room(const struct smod_key *key)
{
	return PAGE_ALIGN(key->size + SMOD_TAG_SIZE);
}

static void free_plaintext(const struct smod_key *key, u8 *plaintext)
{
	memzero_explicit(plaintext, plaintext_room(key));
	vfree(plaintext);
}

static int run_cipher(struct smod_key *key, struct scatterlist *list)
{
	struct aead_request *request;
	u8 nonce[SMOD_NONCE_SIZE];
	DECLARE_CRYPTO_WAIT(wait);
	int err;

	request = aead_request_alloc(key->cipher, SMOD_GFP);
	if (!request)
		return -ENOMEM;
	memcpy(nonce, key->ciphertext, sizeof(nonce));
	aead_request_set_callback(
		request, CRYPTO_TFM_REQ_MAY_SLEEP | CRYPTO_TFM_REQ_MAY_BACKLOG,
		crypto_req_done, &wait);
	aead_request_set_ad(request, sizeof(key->digest));
	aead_request_set_crypt(request, list, list, key->size + SMOD_TAG_SIZE,
			       nonce);
	err = crypto_wait_req(crypto_aead_decrypt(request), &wait);
	aead_request_free(request);
	return err;
}

static int decrypt_in_place(struct smod_key *key, u8 *text)
{
	size_t pages = plaintext_room(key) / PAGE_SIZE, i;
	struct scatterlist *list;
	int err;

	list = kvmalloc_array(pages + 1, sizeof(*list), SMOD_GFP);
	if (!list)
		return -ENOMEM;
	sg_init_table(list, pages + 1);
	sg_set_buf(list, key->digest, sizeof(key->digest));
	for (i = 0; i < pages; i++)
		sg_set_page(&list[i + 1], vmalloc_to_page(text + i * PAGE_SIZE),
			    PAGE_SIZE, 0);
	err = run_cipher(key, list);
	kvfree(list);
	return err;
}

static u8 *decrypt(struct smod_key *key)
{
	u8 *text = __vmalloc(plaintext_room(key), SMOD_GFP);
	int err;

	if (!text)
		return ERR_PTR(-ENOMEM);
	memcpy(text, key->ciphertext + SMOD_NONCE_SIZE,
	       key->size + SMOD_TAG_SIZE);
	err = decrypt_in_place(key, text);
	if (err) {
		free_plaintext(key, text);
		return ERR_PTR(err);
	}
	memset(text + key->size, 0, plaintext_room(key) - key->size);
	return text;
}

static int set_key(struct smod_key *key, const void __user *from)
{
	struct crypto_aead *cipher = crypto_alloc_aead("gcm(aes)", 0, 0);
	u8 bytes[SMOD_AES_KEY_SIZE];
	int err = -EFAULT;

	if (IS_ERR(cipher))
		return PTR_ERR(cipher) == -ENOENT ? -ENOPKG : PTR_ERR(cipher);
	key->cipher = cipher;
	atomic_inc(&smod_key_count);
	if (!copy_from_user(bytes, from, sizeof(bytes)))
		err = crypto_aead_setkey(cipher, bytes, sizeof(bytes));
	memzero_explicit(bytes, sizeof(bytes));
	return err ?: crypto_aead_setauthsize(cipher, SMOD_TAG_SIZE);
}

static int load(struct smod_key *key, const struct smod_add_args *args)
{
	u8 *plaintext;
	int err;

	key->ciphertext = __vmalloc(args->ciphertext_size, SMOD_GFP);
	if (!key->ciphertext)
		return -ENOMEM;
	if (copy_from_user(key->digest, u64_to_user_ptr(args->digest),
			   sizeof(key->digest)) ||
	    copy_from_user(key->ciphertext, u64_to_user_ptr(args->ciphertext),
			   args->ciphertext_size))
		return -EFAULT;
	err = set_key(key, u64_to_user_ptr(args->key));
	if (err)
		return err;

	/* The kernel's AEAD can't check a tag without decrypting. */
	plaintext = decrypt(key);
	if (IS_ERR(plaintext))
		return PTR_ERR(plaintext);
	free_plaintext(key, plaintext);
	return 0;
}

struct smod_key *smod_key_new(const struct smod_add_args *args)
{
	struct smod_key *key;
	int err;

	if (args->ciphertext_size <= SMOD_NONCE_SIZE + SMOD_TAG_SIZE)
		return ERR_PTR(-EBADMSG);
	if (args->ciphertext_size > SMOD_SIZE_MAX)
		return ERR_PTR(-EFBIG);
	key = kzalloc(sizeof(*key), SMOD_GFP);
	if (!key)
		return ERR_PTR(-ENOMEM);
	kref_init(&key->ref);
	mutex_init(&key->lock);
	key->size = args->ciphertext_size - SMOD_NONCE_SIZE - SMOD_TAG_SIZE;
	err = load(key, args);
	if (err) {
		smod_key_put(key);
		return ERR_PTR(err);
	}
	return key;
}

void smod_key_wipe(struct smod_key *key)
{
	mutex_lock(&key->lock);
	WRITE_ONCE(key->wiped, true);
	if (key->cipher) {
		crypto_free_aead(key->cipher); /* which zeroes it */
		atomic_dec(&smod_key_count);
	}
	key->cipher = NULL;
	vfree(key->ciphertext);
	key->ciphertext = NULL;
	mutex_unlock(&key->lock);
}

static void release(struct kref *ref)
{
	struct smod_key *key = container_of(ref, struct smod_key, ref);

	smod_key_wipe(key);
	kfree(key);
}

struct smod_key *smod_key_get(struct smod_key *key)
{
	kref_get(&key->ref);
	return key;
}

void smod_key_put(struct smod_key *key)
{
	kref_put(&key->ref, release);
}

static int use_locked(struct smod_key *key)
{
	if (key->wiped)
		return -EKEYREVOKED;
	if (!key->plaintext_users) {
		u8 *plaintext = decrypt(key);

		if (IS_ERR(plaintext))
			return PTR_ERR(plaintext);
		key->plaintext = plaintext;
		atomic_inc(&smod_plaintext_count);
	}
	key->plaintext_users++;
	return 0;
}

int smod_key_use_plaintext(struct smod_key *key)
{
	int err = mutex_lock_killable(&key->lock);

	if (err)
		return err;
	err = use_locked(key);
	mutex_unlock(&key->lock);
	return err;
}

void smod_key_share_plaintext(struct smod_key *key)
{
	mutex_lock(&key->lock);
	key->plaintext_users++;
	mutex_unlock(&key->lock);
}

void smod_key_leave_plaintext(struct smod_key *key)
{
	mutex_lock(&key->lock);
	if (!--key->plaintext_users) {
		free_plaintext(key, key->plaintext);
		key->plaintext = NULL;
		atomic_dec(&smod_plaintext_count);
	}
	mutex_unlock(&key->lock);
}
